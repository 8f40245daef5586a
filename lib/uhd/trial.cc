// The whole plug-in as one program, by which CMake learns whether it builds against this UHD.
#include "connection.cc"
#include "device.cc"
#include "streamers.cc"

int main() {}

#ifdef __x86_64__
#include "engine_for.h"

namespace gr::twrelay::design {

const Engine avx2_engine = WideEngine<256>::engine;

} // namespace gr::twrelay::design
#endif

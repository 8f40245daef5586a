#ifdef __x86_64__
#include "engine_for.h"

namespace gr::twrelay::design {

const Engine avx512_engine = WideEngine<512>::engine;

} // namespace gr::twrelay::design
#endif

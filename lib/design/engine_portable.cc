#include "engine_for.h"

namespace gr::twrelay::design {

const Engine portable_engine = EngineFor<xsimd::default_arch, Size<2, 2, 2>>::engine;

} // namespace gr::twrelay::design

#include "engine_for.h"

namespace gr::twrelay::design {

const Engine portable_engine = EngineFor<128, Size<2, 2, 2>>::engine;

} // namespace gr::twrelay::design

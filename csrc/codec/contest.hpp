// The encoders of "predictive" and "mdct". Each runs the other too where that may win.
#pragma once

#include "codec/methods.hpp"

namespace myokern::codec {

std::optional<Payloads> encode_predictive(BlockRun& run, const Goal& goal);
std::optional<Payloads> encode_transform(BlockRun& run, const Goal& goal);

}  // namespace myokern::codec

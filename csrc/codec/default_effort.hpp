// The coders of the default effort: the methods "predictive" and "mdct".
#pragma once

#include "codec/rate_control.hpp"

namespace myokern::codec {

class DefaultCoders final : public Coders {
 public:
  using Coders::Coders;

  Payloads lossless() override { return run.lossless(); }
  Payload predictive(std::size_t block, Steps steps, double max_error,
                     Workspace& space) const override;
  Transformed transform_to_size(double budget) override;
  Transformed transform_to_errors(Steps allowed, bool largest, Steps first) override;
};

std::optional<Payloads> encode_predictive(BlockRun& run, const Goal& goal);
std::optional<Payloads> encode_transform(BlockRun& run, const Goal& goal);

}  // namespace myokern::codec

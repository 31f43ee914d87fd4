#include "codec/targets.hpp"

#include <algorithm>
#include <cmath>

#include "codec/container.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

// Channels times length: what a block holds by default, and the most that may be asked for.
constexpr size_t kUsualBlockSamples = size_t{1} << 22, kMaxBlockSamples = size_t{1} << 28;
// From % to a share, with a margin for another program's rounding when it checks the PRD.
constexpr double kPercent = 0.00999999;

size_t each(size_t samples, size_t channels) noexcept { return samples / (channels + !channels); }

}  // namespace

size_t default_block_length(size_t channels, size_t usual) noexcept {
  return std::min(std::clamp<size_t>(std::bit_floor(each(kUsualBlockSamples, channels)), 16, usual),
                  longest_block(channels));
}

size_t longest_block(size_t channels) noexcept { return each(Limits{}.block_samples, channels); }

BlockEncoder::BlockEncoder(const Options& options, size_t channels)
    : options_(options),
      method_(method_for(options)),
      goal_(goal_of(options)),
      channels_(channels),
      block_length_(default_block_length(channels, method_.block_length)),
      workers_(options.workers, options.codebook, decode_payload) {
  size_t longest = std::min(kMaxBlockLength, each(kMaxBlockSamples, channels));
  if (method_.configure) {
    embedded_ = method_.configure(method_.id, options.parameters, options.codebook);
    longest = std::min(longest, embedded_->segment_length());
    block_length_ = std::min(longest, 16 * block_length_);
  } else if (!options.parameters.empty() || !options.codebook.empty()) {
    fail('"', method_.name, "\" takes no parameters or codebook");
  }
  if (options.block_length > longest) {
    fail("block_length can be at most ", longest, " here, not ", options.block_length);
  }
  if (options.block_length) block_length_ = options.block_length;
  block_length_ = std::min(block_length_, longest_block(channels));
}

std::optional<std::int64_t> BlockEncoder::allowance(std::uint64_t samples) const noexcept {
  if (!options_.bits_per_sample) return std::nullopt;
  const double count = double(channels_) * double(samples);
  const double bytes = std::floor(std::min(*options_.bits_per_sample * count / 8, 0x1p62));
  // The product may have been rounded up to a whole byte.
  return static_cast<std::int64_t>(bytes) - (8 * bytes / count > *options_.bits_per_sample);
}

void BlockEncoder::check(const Source& x, std::uint64_t start, bool bare) const {
  const bool wide = x.dtype == Dtype::i64 || x.dtype == Dtype::u64;
  if (is_lossless() || !(wide || is_float(x.dtype))) return;
  const double bound = wide ? 0x1p52 : 1e140;
  double values[1024];
  for (size_t c = 0; c < x.channels; ++c) {
    for (size_t at = 0; at < x.samples; at += std::size(values)) {
      if (at % (1 << 20) == 0) check_interrupt();
      const size_t n = std::min(std::size(values), x.samples - at);
      load_values(x.dtype, x.slice(at, n).row(c), n, values);
      const double* bad =
          std::find_if(values, values + n, [=](double v) { return !(std::abs(v) <= bound); });
      if (bad == values + n) continue;
      fail("x[", bare ? "" : concat(c, ", "), start + at + (bad - values), "] is ", *bad,
           std::isfinite(*bad) ? ", too large for lossy coding: rescale the signal"
                               : ", which lossy coding cannot take: fill it in",
           ", or encode losslessly");
    }
  }
}

Payloads BlockEncoder::encode(const Source& x, std::int64_t budget) {
  BlockRun run(x, block_length_, workers_);
  if (x.channels == 0) return run.lossless();
  const double bytes = double(budget) - double(kRecordOverhead * run.count());
  Goal goal{goal_, std::max(bytes, 0.0), {}, options_.method.has_value(), embedded_.get()};
  if (goal_ == Goal::Kind::max_error) goal.allowed.assign(x.channels, *options_.max_error);
  if (goal_ == Goal::Kind::rms_error) {
    goal.allowed = scaled(run.spreads(), *options_.prd * kPercent);
    if (std::isnan(mean_of(goal.allowed))) return run.lossless();
  }
  std::optional<Payloads> result = method_.encode(run, goal);
  if (result) {
    run.store_where_shorter(*result);
    run.note_size(size_of(*result));
  }
  if (!result || (goal_ == Goal::Kind::size && double(size_of(*result)) > bytes)) {
    refuse(run, bytes);
  }
  return *std::move(result);
}

void BlockEncoder::refuse(const BlockRun& run, double bytes) const {
  if (goal_ == Goal::Kind::size) {
    const double short_by = double(run.least_size()) - bytes;
    fail("bits_per_sample=", *options_.bits_per_sample, " cannot be met: these ", channels_, " x ",
         run.samples().samples, " samples need about ",
         *options_.bits_per_sample + 8 * short_by / run.sample_count(),
         " with their headers. Raise it, or code more samples at a time");
  }
  fail('"', method_.name, "\" cannot reach ",
       options_.prd ? "prd=" : "max_error=", options_.prd.value_or(options_.max_error.value_or(0)),
       " on every channel at any size: raise it, or choose another method or other parameters");
}

}  // namespace myokern::codec

#include "codec/targets.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "codec/container.hpp"
#include "codec/stretch.hpp"

namespace myokern::codec {
namespace {

using std::size_t;

constexpr size_t kMaxBlockSamples = size_t{1} << 28;

// Below this many samples a transform has little to work with, and a second opinion is cheap.
constexpr size_t kFewSamples = 4096;

double count_of(const Stretch& stretch) noexcept {
  return double(stretch.samples().channels) * double(stretch.samples().samples);
}

double mean_of(Steps values) noexcept {
  return std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
}

struct Rivals {
  bool lossless = true, lossy = true;
};

class MdctStretch {
 public:
  explicit MdctStretch(Stretch& stretch) : stretch_(stretch), blocks_(stretch.count()) {
    stretch.crew().for_each(blocks_.size(), [&](size_t b, Workspace& space) {
      blocks_[b].emplace(stretch.block(b), space.mdct);
    });
  }

  void plan(Steps steps) {
    stretch_.crew().for_each(
        blocks_.size(), [&](size_t b, Workspace& space) { blocks_[b]->plan(steps, space.mdct); });
  }

  // Plans for a budget, and leaves in `search` a good place to start.
  void plan(SizeSearch& search) {
    const auto steps = [&] { return uniform(std::exp2(search.start)); };
    estimate(search, 0.25);
    plan(steps());
    const double planned = search.start;
    estimate(search, 0.12);
    if (search.start > planned - 0.5) return;
    const std::vector<double> finer = steps();
    stretch_.crew().for_each(blocks_.size(),
                             [&](size_t b, Workspace&) { blocks_[b]->refine(finer); });
  }

  Trial trial() {
    return [this](size_t b, Steps steps, Workspace& space) {
      return Payload{Method::mdct, blocks_[b]->encode(steps, space.mdct)};
    };
  }

  // Whether lossless coding, or prediction with a quantiser, might beat this result.
  Rivals rivals(const Payloads& result, Steps steps) const {
    const auto shortest = [](const auto& block) { return block->hop() == dsp::kMinHop; };
    const bool spiky =
        2 * size_t(std::count_if(blocks_.begin(), blocks_.end(), shortest)) > blocks_.size();
    const Stretch::Changes changes = stretch_.changes(steps);
    const bool lossy =
        spiky || count_of(stretch_) < kFewSamples || changes.bytes < double(size_of(result));
    return {lossy || mean_of(steps) < changes.grain, lossy};
  }

 private:
  std::vector<double> uniform(double step) const {
    return std::vector<double>(stretch_.samples().channels, step);
  }

  void estimate(SizeSearch& search, double tolerance) {
    // The trellis and the real tables save about this much on the estimate.
    const double count = count_of(stretch_);
    const double goal = search.budget + 0.17 * std::sqrt(8 * search.budget / count) * count / 8;
    // Here a little over is as good as a little under.
    const SizeSearch rough{goal * (1 + tolerance / 2), search.start, search.slope, tolerance, 12};
    std::vector<double> bits(blocks_.size());
    double size = 0, at = 0;
    search_size(rough, [&](double step) {
      const std::vector<double> steps = uniform(step);
      stretch_.crew().for_each(blocks_.size(), [&](size_t b, Workspace& space) {
        bits[b] = blocks_[b]->estimate_bits(steps, space.mdct);
      });
      const double previous = size, previous_at = at;
      size = std::accumulate(bits.begin(), bits.end(), 0.0) / 8, at = std::log2(step);
      const double slope = (previous - size) / (at - previous_at);
      if (previous > 0 && slope > 0 && std::abs(at - previous_at) < 1.5) search.slope = slope;
      return size;
    });
    search.start = at + std::clamp((size - goal) / search.slope, -0.5, 0.5);
  }

  Stretch& stretch_;
  std::vector<std::optional<MdctBlock>> blocks_;
};

Trial predictive_trial(const Stretch& stretch, double max_error = HUGE_VAL) {
  return [&stretch, max_error](size_t b, Steps steps, Workspace& space) {
    std::vector<double> brief(steps.size());
    for (size_t c = 0; c < steps.size(); ++c) brief[c] = shortened(steps[c], 32);
    return Payload{Method::predictive, space.predictive.encode(stretch.block(b), brief, max_error)};
  };
}

// `rate(step, spread, samples)` gives the bits of a segment.
template <class Rate>
Trial published_trial(Stretch& stretch, Method method, const EmbeddedCoder& coder, Rate rate) {
  auto blocks = std::make_shared<std::vector<std::optional<EmbeddedBlock>>>(stretch.count());
  return [=, &stretch, &coder](size_t b, Steps steps, Workspace&) {
    std::optional<EmbeddedBlock>& block = (*blocks)[b];
    if (!block) block.emplace(coder, stretch.block(b));
    std::vector<double> budgets(steps.size());
    for (size_t c = 0; c < steps.size(); ++c) {
      budgets[c] = rate(steps[c], block->spread(c), double(stretch.block(b).samples)) / 8;
    }
    return Payload{method, block->encode(budgets)};
  };
}

double total_error(Stretch& stretch, const Payloads& payloads) {
  const std::vector<double> errors = stretch.errors(payloads, false);
  return std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0);
}

// Where a search for this many bytes starts, if samples were as predictable as EMG usually is.
SizeSearch first_guess(Stretch& stretch, double budget) {
  double octaves = 0, live = 0;
  for (const double spread : stretch.spreads()) {
    if (spread > 0) octaves += std::log2(spread), ++live;
  }
  const double count = count_of(stretch), bits = std::min(8 * budget / count, 64.0);
  return {budget, (live ? octaves / live : 0) - bits, count / 8 * std::min(0.9, 0.6 * bits + 1e-3),
          0.004, count < 1 << 18 ? 64 : 20};
}

std::optional<Payloads> within_size(Stretch& stretch, std::optional<Method> method, double budget) {
  const auto fills = [&](const Payloads& p) { return double(size_of(p)) >= 0.985 * budget; };
  const SizeSearch guess = first_guess(stretch, budget);
  std::optional<Payloads> best;
  Rivals rivals;
  if (method != Method::predictive) {
    SizeSearch search = guess;
    MdctStretch mdct(stretch);
    mdct.plan(search);
    best = stretch.fit_size(mdct.trial(), search);
    if (method && !best) return best;
    if (best && fills(*best)) {
      rivals = mdct.rivals(*best, std::vector(stretch.samples().channels, std::exp2(search.start)));
      if (method || !rivals.lossless) return best;
    }
  }
  Payloads exact = stretch.lossless();
  if (double(size_of(exact)) <= budget) return exact;
  if (!rivals.lossy) return best;
  SizeSearch search = guess;
  search.start += 1;
  std::optional<Payloads> other = stretch.fit_size(predictive_trial(stretch), search);
  if (!best || !other) return best ? best : other;
  if (fills(*best) != fills(*other)) return fills(*best) ? best : other;
  return total_error(stretch, *other) < total_error(stretch, *best) ? other : best;
}

std::vector<double> scaled(Steps values, double factor, double least = 0) {
  std::vector<double> result(values.size());
  for (size_t c = 0; c < values.size(); ++c)
    result[c] = std::clamp(values[c] * factor, least, 1e160);
  return result;
}

Payloads within_errors(Stretch& stretch, std::optional<Method> method, Steps allowed,
                       bool largest) {
  const bool whole = !is_float(stretch.samples().dtype);
  std::optional<Payloads> best;
  const auto consider = [&](std::optional<Payloads> other) {
    if (other && (!best || size_of(*other) < size_of(*best))) best = std::move(other);
  };
  Rivals rivals;
  if (method != Method::predictive) {
    // Rounding to integers takes away errors that are well under one.
    const std::vector<double> steps = scaled(allowed, largest ? 0.45 : 1.9, whole ? 0.3 : 0);
    MdctStretch mdct(stretch);
    mdct.plan(steps);
    best = stretch.fit_errors(mdct.trial(), allowed, largest, steps);
    if (best) rivals = mdct.rivals(*best, steps);
    if (best && (method || !rivals.lossless)) return *std::move(best);
  }
  consider(stretch.lossless());
  if (rivals.lossy && !largest) {
    const std::vector<double> steps = scaled(allowed, std::sqrt(12.0), whole);
    consider(stretch.fit_errors(predictive_trial(stretch), allowed, false, steps));
  }
  return *std::move(best);
}

Payloads within_max_error(Stretch& stretch, double max_error) {
  const Source& x = stretch.samples();
  const double bound = std::min(max_error, 1e150);
  // Floats get a margin for their own rounding; what still strays is patched.
  const double step = is_float(x.dtype) ? 1.998 * bound : 2 * std::floor(bound) + 1;
  Payloads payloads = stretch.run(predictive_trial(stretch, bound), std::vector(x.channels, step));
  stretch.store_where_shorter(payloads);
  return payloads;
}

void check_target(const std::optional<double>& target, const char* name, bool zero_ok) {
  if (!target || (std::isfinite(*target) && (*target > 0 || (zero_ok && *target == 0)))) return;
  fail(name, " must be a finite number ", zero_ok ? "of at least" : "above", " 0, not ", *target,
       "; leave it out for lossless coding");
}

}  // namespace

size_t default_block_length(size_t channels) noexcept {
  return std::clamp<size_t>(std::bit_floor((size_t{1} << 22) / (channels + !channels)), 16, 32768);
}

BlockEncoder::BlockEncoder(const Options& options, size_t channels)
    : options_(options), channels_(channels), crew_(options.workers, options.codebook) {
  check_target(options.prd, "prd", false);
  check_target(options.bits_per_sample, "bits_per_sample", false);
  check_target(options.max_error, "max_error", true);
  const int targets = !!options.prd + !!options.bits_per_sample + !!options.max_error;
  if (targets > 1) fail("give only one of prd=, bits_per_sample= and max_error=");
  lossless_ = targets == 0 || options.max_error == 0;
  method_ =
      options.method.value_or(targets && !options.max_error ? Method::mdct : Method::predictive);
  if (method_ < Method::predictive || method_ > Method::emd_dct_spiht) {
    fail("unknown method ", int(method_));
  }
  if (lossless_ && method_ != Method::predictive) {
    fail('"', method_name(method_), "\" is lossy: give prd=, bits_per_sample= or max_error=");
  }

  size_t longest = std::min(kMaxBlockLength, kMaxBlockSamples / (channels + !channels));
  block_length_ = default_block_length(channels);
  if (is_published(method_)) {
    published_ = make_published_coder(method_, options.parameters, options.codebook);
    longest = std::min(longest, published_->segment_length());
    block_length_ = std::min(longest, 16 * block_length_);
  } else if (!options.parameters.empty() || !options.codebook.empty()) {
    fail('"', method_name(method_), "\" takes no parameters or codebook");
  }
  if (options.block_length > longest) {
    fail("block_length can be at most ", longest, " here, not ", options.block_length);
  }
  if (options.block_length) block_length_ = options.block_length;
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
  if (lossless_ || !(wide || is_float(x.dtype))) return;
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
  Stretch stretch(x, block_length_, crew_);
  if (lossless_ || x.channels == 0) return stretch.lossless();

  if (options_.bits_per_sample) {
    const double bytes = double(budget) - double(kRecordOverhead * stretch.count());
    std::optional<Payloads> result;
    if (published_) {
      // As published, every segment gets the same rate.
      const double net = std::max(1.0, bytes - 2.0 * double(stretch.count() * x.channels));
      SizeSearch search{bytes, std::log2(count_of(stretch) / 8 / net), 0.69 * net, 0.002, 24};
      const auto rate = [](double step, double, double samples) { return samples / step; };
      result = stretch.fit_size(published_trial(stretch, method_, *published_, rate), search);
    } else {
      result = within_size(stretch, options_.method, std::max(bytes, 0.0));
    }
    if (result && double(size_of(*result)) <= bytes) return *std::move(result);
    const double short_by = double(stretch.least_size()) - bytes;
    fail("bits_per_sample=", *options_.bits_per_sample, " cannot be met: these ", x.channels, " x ",
         x.samples, " samples need about ",
         *options_.bits_per_sample + 8 * short_by / count_of(stretch),
         " with their headers. Raise it, or code more samples at a time");
  }

  const bool largest = options_.max_error.has_value();
  if (largest && method_ == Method::predictive)
    return within_max_error(stretch, *options_.max_error);
  const std::vector<double> allowed = largest
                                          ? std::vector(x.channels, *options_.max_error)
                                          : scaled(stretch.spreads(), *options_.prd * 0.00999999);
  if (std::isnan(mean_of(allowed))) return stretch.lossless();
  if (!published_) return within_errors(stretch, options_.method, allowed, largest);

  // A short segment still has a header to pay for, and a whole image to fill.
  const auto rate = [](double step, double spread, double samples) {
    return (samples + 64) * std::log2(1 + spread / step);
  };
  const Trial trial = published_trial(stretch, method_, *published_, rate);
  const std::vector<double> steps = scaled(allowed, largest ? 0.5 : 2, 1e-300);
  if (auto result = stretch.fit_errors(trial, allowed, largest, steps)) return *std::move(result);
  fail('"', method_name(method_), "\" cannot reach ",
       largest ? "max_error=" : "prd=", largest ? *options_.max_error : *options_.prd,
       " on every channel at any size: raise it, or choose another method or other parameters");
}

}  // namespace myokern::codec

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "base/parallel.hpp"
#include "codec/fast/least_squares.hpp"
#include "codec/fast/transform.hpp"

namespace myokern::codec {
namespace {

using std::int32_t;
using std::size_t;

// A state costs three bytes, so each is to serve this many samples. A band's weights likewise.
constexpr size_t kSamplesPerState = 2048, kSamplesPerBand = 512, kMaxBands = 8;
// The mean square error of a coefficient that is sent, in steps. Prediction gains nothing below it.
constexpr float kNoise = 0.3f;
// In a survey no step is known yet. This is the same in units of the peak, at 100 dB below it.
constexpr float kSurveyNoise = 1e-10f;
// A weight takes about 8 bits, and looks better than it is on the frames that it was fitted on.
constexpr double kFrameWeightPrice = 12;
// What rANS loses on a symbol, in bits, by keeping its states to 32 bits.
constexpr double kRansLoss = 0.0005;

// A survey transforms one frame in kSurveySpacing, if that leaves at least kLeastSurveyed.
constexpr size_t kSurveySpacing = 8, kLeastSurveyed = 16;
// The rows of a patch: few enough to follow a steep spectrum.
constexpr size_t kPatchRows = 4;

size_t states_for(const Source& x) noexcept {
  return std::clamp(std::bit_floor(x.channels * x.samples / kSamplesPerState), kStates, kMaxStates);
}

// Frames this long, or shorter ones if a block would have too few.
size_t fitting_hop(size_t samples, size_t hop) noexcept {
  return std::clamp(std::bit_floor(samples / 4), dsp::kMinHop, hop);
}

}  // namespace

void FastTransformEncoder::set_shape(size_t samples, size_t hop) {
  shape_ = {samples, hop};
  bands_ = std::clamp<size_t>(std::bit_floor(samples / kSamplesPerBand), 1, kMaxBands);
  recent_.reset(shape_.size);
  at_least(signal_, shape_.size);
  at_least(coefficients_, shape_.size);
  at_least(scratch_, row_scratch(shape_.stride));
  transformed_ = SIZE_MAX;
}

auto FastTransformEncoder::transform(Dtype dtype, const void* samples, size_t count,
                                     float* coefficients) -> Level {
  const auto [mean, least, greatest] = converter(dtype).extent(samples, count);
  double offset = mean;
  if (const double span = greatest - least; span > 0) {
    const int bits = std::ilogb(std::abs(mean) + span) - std::ilogb(span) + 12;
    offset = is_float(dtype) ? shortened(mean, std::min(bits, 53)) : std::rint(mean);
  }
  const double peak = std::max(greatest - offset, offset - least);
  const bool flat = !(peak > 1e-200);
  converter(dtype).load_scaled(samples, count, offset, flat ? 0 : 1 / peak, signal_.data());
  std::fill(signal_.data() + count, signal_.data() + shape_.size, 0.0f);
  dsp::mdct_kernels().forward(shape_, signal_.data(), coefficients);
  return {offset, flat ? 0 : peak};
}

std::span<const int32_t> FastTransformEncoder::predict(size_t c, size_t band,
                                                       const float* coefficients, float factor,
                                                       float noise, float* out) {
  const size_t size = shape_.size / bands_, at = band * size, rows = shape_.hop / bands_;
  std::span<int32_t> weights;
  if (c > 0 && factor > 0) {
    const References references = recent_.before(c, std::min(c, kReferences), at);
    double sums[(kReferences + 1) * (kReferences + 1)] = {};
    trellis_kernels().products(references, coefficients + at, factor, noise, rows, shape_.stride,
                               sums);
    const LeastSquares fit(sums, kReferences + 1, references.count, double(rows * shape_.frames));
    weights = {weights_, fit.best_count(kFrameWeightPrice)};
    constexpr double kUnit = 1.0 / (1 << kReferencePrecision), kUnits[] = {kUnit, kUnit, kUnit};
    fit.round(kUnits, kReferenceLimit, weights);
  }
  recent_.predict(c, weights, at, size, out);
  return weights;
}

void FastTransformEncoder::open(const Source& x, size_t hop) {
  x_ = x;
  set_shape(x.samples, fitting_hop(x.samples, hop));
  states_ = states_for(x);
  at_least(levels_, shape_.size);
  out_.clear();
  out_.expect(x.channels * shape_.hop * (shape_.frames + 1) + kMaxStates);
  out_.bits(std::countr_zero(shape_.hop / dsp::kMinHop), 3);
  out_.bits(std::countr_zero(bands_), 2);
  out_.bits(std::countr_zero(states_ / kStates), 2);
  now_ = {};
}

void FastTransformEncoder::add_channel(double wanted) {
  check_interrupt();
  const size_t c = now_.channel++;
  float* const coefficients = coefficients_.data();
  if (std::exchange(transformed_, c) != c)
    level_ = transform(x_.dtype, x_.row(c), x_.samples, coefficients);
  // float32 has nothing finer to give, and nothing coarser leaves a level.
  const double peak = level_.peak;
  const double step =
      peak > 0 ? shortened(std::clamp(wanted, 0x1p-21 * peak, 0x1p12 * peak), 12) : now_.step;
  const float factor = peak > 0 ? static_cast<float>(peak / step) : 0;
  out_.real(level_.offset);
  out_.bits(step != now_.step, 1);
  if (step != now_.step) out_.real(now_.step = step);

  float* const decoded = recent_.of(c);
  for (size_t band = 0; band < bands_; ++band) {
    const std::span<const int32_t> weights =
        predict(c, band, coefficients, factor, kNoise, decoded);
    if (c > 0) out_.code(weights.size());
    for (const int32_t weight : weights) out_.code(rank_of(weight), kReferencePrecision - 1);
  }
  const size_t rows = trellis_kernels().quantise(shape_, coefficients, factor, decoded,
                                                 levels_.data(), signal_.data(), scratch_.data());
  out_.bits(rows, bit_length(shape_.hop));
  now_.token_bits +=
      level_kernels().write(out_.state(rows * (shape_.frames + 1) + kMaxStates),
                            tables_for(kLevelShape), shape_, rows, levels_.data(), scratch_.data());
}

double FastTransformEncoder::bytes() const noexcept {
  const PayloadWriter::Mark written = out_.mark();
  // A state ends with anything from none to two of its four bytes in use.
  const double states = written.tokens ? 3 * double(states_) + 2 * std::sqrt(double(states_)) : 0;
  return double(written.bytes) + 3 + states +
         (now_.token_bits + kRansLoss * double(written.tokens)) / 8;
}

void FastTransformEncoder::mark() noexcept {
  recent_.keep_before(now_.channel);
  marked_ = now_;
  marked_.written = out_.mark();
}

void FastTransformEncoder::rewind() noexcept {
  now_ = marked_;
  out_.rewind(marked_.written);
}

Bytes FastTransformEncoder::finish() { return out_.finish(states_); }

Bytes FastTransformEncoder::encode(const Source& x, size_t hop, std::span<const double> steps) {
  open(x, hop);
  for (const double step : steps) add_channel(step);
  return finish();
}

double FastTransformEncoder::least_bytes(const Source& x) noexcept {
  // A channel has its offset, its step, and a few bytes of counts.
  return double(4 * states_for(x) + x.channels * (item_size(x.dtype) + 8));
}

Survey FastTransformEncoder::survey(const Source& x, size_t hop) {
  hop = fitting_hop(x.samples, hop);
  const size_t excerpts = x.samples / hop / kSurveySpacing, frame_bytes = hop * item_size(x.dtype);
  const bool whole = excerpts < kLeastSurveyed;
  // Excerpts of two frames are joined so that every second frame lies whole in the middle of one.
  const size_t samples = whole ? x.samples : (2 * excerpts + 1) * hop;
  set_shape(samples, hop);
  const size_t frames = whole ? shape_.frames : excerpts, patches = hop / kPatchRows * frames;
  Survey found{
      std::vector<std::uint8_t>(x.channels * patches), {}, double(x.samples) / double(patches)};
  std::uint8_t* code = found.codes.data();
  for (size_t c = 0; c < x.channels; ++c) {
    const std::uint8_t* row = x.row(c);
    if (!whole) {
      std::uint8_t* to =
          std::copy_n(row, frame_bytes / 2, at_least(excerpts_, samples * item_size(x.dtype)));
      for (size_t e = 0; e < excerpts; ++e) {
        const size_t start = (2 * e + 1) * x.samples / (2 * excerpts) - hop;
        to = std::copy_n(row + start * item_size(x.dtype), 2 * frame_bytes, to);
      }
      std::copy_n(row, frame_bytes / 2, to);
      row = excerpts_.data();
    }
    float *const coefficients = recent_.of(c), *const predicted = coefficients_.data();
    found.peaks.push_back(transform(x.dtype, row, samples, coefficients).peak);
    for (size_t band = 0; band < bands_; ++band)
      predict(c, band, coefficients, 1, kSurveyNoise, predicted);
    for (size_t at = 0; at < shape_.size; at += kPatchRows * shape_.stride) {
      float* const energies = scratch_.data();
      trellis_kernels().energies(coefficients + at, predicted + at, kPatchRows, shape_.stride,
                                 energies);
      for (size_t i = 0; i < frames; ++i) {
        // The exponent and the bit after it make a logarithm in half octaves.
        const int halves =
            (std::bit_cast<int32_t>(energies[whole ? i : 2 * i + 1]) >> 22) - 2 * 127;
        *code++ = static_cast<std::uint8_t>(std::clamp(halves + Survey::kFullScale, 0, 255));
      }
    }
  }
  return found;
}

}  // namespace myokern::codec

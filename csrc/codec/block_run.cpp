#include "codec/block_run.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "codec/predictive/predictive.hpp"

namespace myokern::codec {

using std::size_t;

size_t size_of(const Payloads& payloads) noexcept {
  size_t size = 0;
  for (const Payload& payload : payloads) size += payload.bytes.size();
  return size;
}

double mean_of(Steps values) noexcept {
  return std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
}

std::vector<double> scaled(Steps values, double factor, double least) {
  std::vector<double> result(values.size());
  for (size_t c = 0; c < values.size(); ++c)
    result[c] = std::clamp(values[c] * factor, least, 1e160);
  return result;
}

Miss miss_of(Dtype dtype, const std::uint8_t* x, const std::uint8_t* y, size_t count) noexcept {
  constexpr size_t kChunk = 1024;
  double a[kChunk], b[kChunk];
  Miss miss{};
  for (size_t at = 0; at < count; at += kChunk) {
    const size_t n = std::min(kChunk, count - at);
    load_values(dtype, x + at * item_size(dtype), n, a);
    load_values(dtype, y + at * item_size(dtype), n, b);
    for (size_t t = 0; t < n; ++t) a[t] -= b[t];
    const Summary s = sample_kernels().summarise(a, n);
    miss.largest = std::max({miss.largest, s.greatest, -s.least});
    miss.energy += s.energy + s.mean * s.mean * double(n);
  }
  return miss;
}

BlockRun::BlockRun(const Source& x, size_t block_length, Workers& workers)
    : x_(x), block_length_(block_length), workers_(workers) {}

Source BlockRun::block(size_t index) const noexcept {
  const size_t start = index * block_length_;
  return x_.slice(start, std::min(block_length_, x_.samples - start));
}

const std::vector<double>& BlockRun::spreads() {
  if (!spreads_.empty()) return spreads_;
  std::vector<double> result(x_.channels);
  workers_.for_each(x_.channels, [&](size_t c, Workspace& space) {
    double mean = 0, energy = 0, count = 0, least = HUGE_VAL, greatest = -HUGE_VAL;
    for (size_t b = 0; b < this->count(); ++b) {
      const Source part = block(b);
      double* const values = at_least(space.values, part.samples);
      load_values(x_.dtype, part.row(c), part.samples, values);
      const Summary s = sample_kernels().summarise(values, part.samples);
      const double n = double(part.samples), shift = s.mean - mean, share = n / (count + n);
      energy += s.energy + shift * shift * count * share;
      mean += shift * share;
      count += n;
      least = std::min(least, s.least);
      greatest = std::max(greatest, s.greatest);
    }
    // Squares underflow, or the mean's own rounding would pass for signal.
    const double span = greatest - least;
    const bool faint = span < 1e-120 || span < 1e-11 * std::abs(mean);
    result[c] = span == 0 ? 0 : faint ? NAN : std::sqrt(energy / count);
  });
  return spreads_ = std::move(result);
}

BlockRun::Changes BlockRun::changes(Steps steps) const {
  constexpr size_t kExcerpt = 64;
  const size_t length = std::min(x_.samples, kExcerpt), spacing = std::max(length, x_.samples / 24);
  Changes found{};
  for (size_t c = 0; c < x_.channels; ++c) {
    double values[kExcerpt], least = HUGE_VAL, seen = 1, moves = 0.5, bits = 0;
    for (size_t at = 0; at + length <= x_.samples; at += spacing) {
      load_values(x_.dtype, x_.slice(at, length).row(c), length, values);
      for (size_t t = 1; t < length; ++t, ++seen) {
        const double change = std::abs(values[t] - values[t - 1]);
        least = std::min(least, change > 0 ? change : HUGE_VAL);
        if (!(change > steps[c])) continue;
        ++moves;
        bits += 2 + bit_length(std::uint64_t(std::min(change / steps[c], 1e18)));
      }
    }
    bits += moves * std::log2(seen / moves) + (seen - moves) * std::log2(seen / (seen - moves));
    found.grain += (std::isinf(least) ? !is_float(x_.dtype) : least) / double(x_.channels);
    found.bytes += bits / seen * double(x_.samples) / 8;
  }
  return found;
}

Payloads BlockRun::code(const Trial& trial, Steps steps) {
  Payloads payloads(count());
  workers_.for_each(count(),
                    [&](size_t b, Workspace& space) { payloads[b] = trial(b, steps, space); });
  return payloads;
}

Payloads BlockRun::lossless() {
  const auto trial = [&](size_t b, Steps, Workspace& space) {
    Payload payload{Method::predictive, space.get<PredictiveCoder>().encode(block(b))};
    store_if_shorter(block(b), payload);
    return payload;
  };
  return code(trial, {});
}

void BlockRun::store_where_shorter(Payloads& payloads) const {
  for (size_t b = 0; b < count(); ++b) store_if_shorter(block(b), payloads[b]);
}

std::vector<double> BlockRun::errors(const Payloads& payloads, bool largest) {
  std::vector<double> parts(count() * x_.channels), result(x_.channels);
  workers_.for_each(count(), [&](size_t b, Workspace& space) {
    const Source part = block(b);
    const size_t n = part.samples;
    const Sink decoded =
        Sink::packed(x_.dtype, x_.channels, n, at_least(space.samples, part.bytes()));
    workers_.decode(payloads[b].method, payloads[b].bytes, decoded, space);
    for (size_t c = 0; c < x_.channels; ++c) {
      const Miss miss = miss_of(x_.dtype, part.row(c), decoded.row(c), n);
      parts[b * x_.channels + c] = largest ? miss.largest : miss.energy;
    }
  });
  for (size_t i = 0; i < parts.size(); ++i) {
    double& error = result[i % x_.channels];
    error = largest ? std::max(error, parts[i]) : error + parts[i];
  }
  for (double& error : result) error = largest ? error : std::sqrt(error / double(x_.samples));
  return result;
}

StepRule BlockRun::uniform() const {
  return [channels = x_.channels](double step) { return std::vector<double>(channels, step); };
}

SizeSearch BlockRun::first_guess(double budget) {
  double octaves = 0, live = 0;
  for (const double spread : spreads()) {
    if (!(spread > 0)) continue;
    octaves += std::log2(spread);
    ++live;
  }
  const double count = sample_count(), bits = std::min(8 * budget / count, 64.0);
  const double slope = count / 8 * bits_an_octave(bits + 1e-3);
  // Small runs have ragged sizes, and their trials are cheap.
  return {budget, (live ? octaves / live : 0) - bits, slope, 0.004, count < 1 << 18 ? 64 : 20};
}

std::optional<Payloads> BlockRun::fit_size(const Trial& trial, SizeSearch& search) {
  std::optional<Payloads> best;
  search.start = search_size(search, [&](double step) {
    Payloads payloads = code(trial, std::vector<double>(x_.channels, step));
    store_where_shorter(payloads);
    const size_t size = size_of(payloads);
    note_size(size);
    if (double(size) <= search.budget && (!best || size > size_of(*best)))
      best = std::move(payloads);
    return double(size);
  });
  return best;
}

std::optional<Payloads> BlockRun::fit_errors(const Trial& trial, Steps allowed, bool largest,
                                             Steps first) {
  std::optional<Payloads> best;
  search_errors(allowed, {first.begin(), first.end()}, [&](Steps steps) {
    Payloads payloads = code(trial, steps);
    std::vector<double> found = errors(payloads, largest);
    const bool within = std::equal(found.begin(), found.end(), allowed.begin(), std::less_equal{});
    const double bits = 8 * double(size_of(payloads)) / double(x_.channels * x_.samples);
    if (within && (!best || size_of(payloads) < size_of(*best))) best = std::move(payloads);
    return Outcome{std::move(found), bits};
  });
  if (best) store_where_shorter(*best);
  return best;
}

}  // namespace myokern::codec

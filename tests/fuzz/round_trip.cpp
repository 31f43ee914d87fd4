// Any samples through the encoder and back. A lossy target may be refused, but never missed.
// The input is six choices, as read below, and then the samples.
#include <cmath>

#include "streams.hpp"

using namespace myokern;
using namespace myokern::fuzz;
using codec::Dtype;

namespace {

using Exact = long double;  // It holds every value of every dtype, and their squares.

/// Calls `f` with a zero of the dtype's C++ type; f16 and bool go as their bits.
template <class F>
auto with_type(Dtype dtype, F f) {
  switch (dtype) {
    case Dtype::i8:
      return f(std::int8_t{});
    case Dtype::u8:
    case Dtype::boolean:
      return f(std::uint8_t{});
    case Dtype::i16:
      return f(std::int16_t{});
    case Dtype::u16:
    case Dtype::f16:
      return f(std::uint16_t{});
    case Dtype::i32:
      return f(std::int32_t{});
    case Dtype::u32:
      return f(std::uint32_t{});
    case Dtype::i64:
      return f(std::int64_t{});
    case Dtype::u64:
      return f(std::uint64_t{});
    case Dtype::f32:
      return f(float{});
    default:
      return f(double{});
  }
}

Exact value_at(const Bytes& data, Dtype dtype, std::size_t i) {
  const Exact value = with_type(dtype, [&](auto item) {
    std::memcpy(&item, &data[i * sizeof item], sizeof item);
    return Exact(item);
  });
  if (dtype != Dtype::f16) return value;
  const int bits = int(value), exponent = bits >> 10 & 31, fraction = bits & 1023;
  const Exact size =
      std::ldexp(Exact(fraction + (exponent ? 1024 : 0)), std::max(exponent, 1) - 25);
  return exponent == 31 ? NAN : bits >> 15 ? -size : size;
}

/// The bytes themselves or, since those seldom compress, a walk that takes them as its steps.
Bytes samples_from(ByteSpan bytes, Dtype dtype, std::size_t walk) {
  Bytes data(bytes.begin(), bytes.end());
  if (walk > 0) {
    data.clear();
    std::int64_t level = 0;
    for (const std::uint8_t step : bytes) {
      level += static_cast<std::int8_t>(step) - level / 8;
      with_type(dtype, [&](auto zero) {
        using T = decltype(zero);
        // Floats get a step that is no power of two, and integers gaps between their codes.
        const T item = std::is_floating_point_v<T> ? T(double(level) * (walk == 1 ? 1 : 0.0037))
                                                   : T(level * std::int64_t(walk * walk * walk));
        ByteWriter(data).put(item);
      });
    }
  }
  if (dtype == Dtype::boolean) std::ranges::for_each(data, [](std::uint8_t& byte) { byte &= 1; });
  return data;
}

void check_error(const Bytes& x, const Bytes& y, Dtype dtype, std::size_t first,
                 std::size_t samples, const codec::Options& options) {
  const Exact origin = value_at(x, dtype, first);
  Exact mean = 0, spread = 0, noise = 0;
  for (std::size_t i = first; i < first + samples; ++i) mean += value_at(x, dtype, i) - origin;
  mean /= Exact(samples);
  for (std::size_t i = first; i < first + samples; ++i) {
    const Exact value = value_at(x, dtype, i), error = value_at(y, dtype, i) - value;
    CHECK(std::isfinite(error));
    if (options.max_error) CHECK(double(std::abs(error)) <= *options.max_error);
    spread += (value - origin - mean) * (value - origin - mean), noise += error * error;
  }
  if (options.prd) CHECK(100 * std::sqrt(noise) <= *options.prd * std::sqrt(spread) * (1 + 1e-9));
}

}  // namespace

FUZZ(input) {
  codec::Description description;
  description.dtype = static_cast<Dtype>(input.choose(12));
  description.axes = {1 + input.choose(12)};
  const std::size_t mode = input.choose(4 * codec::methods().size());
  const std::size_t method = mode / 4, target = mode % 4;
  codec::Options options = options_for(method);
  const double amount = std::exp2(double(input.choose(256)) / 16 - 8);
  if (target == 1) options.prd = amount;
  if (target == 2) options.bits_per_sample = amount;
  if (target == 3) options.max_error = amount;
  const std::size_t root = input.choose(64), walk = input.choose(4);
  options.block_length = root * root;

  Bytes x = samples_from(input.rest(), description.dtype, walk);
  const std::size_t samples = x.size() / frame_bytes(description);
  x.resize(samples * frame_bytes(description));
  const codec::ConstRows rows{x.data(), samples, static_cast<std::ptrdiff_t>(samples)};

  Bytes stream;
  if (!accepted([&] { stream = codec::encode(description, rows, options); })) {
    // Packets need a length, and take only some dtypes.
    CHECK(target > 0 || options.method == codec::Method::packet ||
          (method > 0 && !codec::methods()[method].promises(codec::Goal::Kind::lossless)));
    return;
  }
  const codec::Info info = codec::info(stream);
  CHECK(stream.size() <= codec::max_size(description, samples, info.block_length));
  const Bytes y = decoded(stream, {0, samples});
  if (target == 0) CHECK(y == x);
  if (target == 0 || samples == 0) return;
  const std::size_t channels = description.channels();
  if (target == 2) CHECK(8.0 * double(stream.size()) <= amount * double(channels * samples));
  for (std::size_t c = 0; c < channels; ++c) {
    check_error(x, y, description.dtype, c * samples, samples, options);
  }
}

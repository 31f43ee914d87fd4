// A raw SPIHT stream. Past a sound header any bytes decode, to finite values that encode again.
#include "spiht/spiht.hpp"

#include <cmath>

#include "fuzz.hpp"

using namespace myokern;

FUZZ(input) {
  const ByteSpan data = input.rest();
  spiht::Format format;
  if (!fuzz::accepted([&] { format = spiht::read_format(data, 1 << 14); })) return;
  std::vector<double> values(format.layout.size(), NAN);
  spiht::decode(data, values);
  CHECK(std::ranges::all_of(values, [](double value) { return std::isfinite(value); }));

  const Bytes again = spiht::encode(values, format, data.size());
  CHECK(again.size() <= data.size() && spiht::read_format(again).layout == format.layout);
}

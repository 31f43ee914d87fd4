// A codebook file. One that loads must turn an order into a code, and that into a permutation.
#include "codec/published/codebook.hpp"

#include <numeric>
#include <optional>

#include "fuzz.hpp"

using namespace myokern;

FUZZ(input) {
  std::optional<codec::published::Codebook> codebook;
  if (!fuzz::accepted([&] { codebook.emplace(input.rest()); })) return;
  std::vector<std::uint32_t> order(codebook->length());
  std::iota(order.begin(), order.end(), 0);
  Bytes code = codebook->encode(order);
  std::vector<std::uint32_t> ranks = codebook->decode(code);
  std::ranges::sort(ranks);
  CHECK(ranks == order);
  code.back() ^= input.rest().back();
  fuzz::accepted([&] { codebook->decode(code); });
}

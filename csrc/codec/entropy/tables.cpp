#include <algorithm>
#include <bit>
#include <cstring>
#include <vector>

#include "codec/entropy/state.hpp"

namespace myokern::codec {
namespace {

using std::uint32_t;
using std::uint64_t;

constexpr int kWeighed = 511;  // values from -255 to 255, so that the escape gets their share

int value_at(int rank) noexcept { return rank % 2 ? (rank + 1) / 2 : -rank / 2; }

// Where a value lies from the middle of the distribution, in eighths.
int position(int kind, int v) noexcept {
  if (kind == kSkewed) return 8 * v - 2;
  if (kind == kOdd) return 8 * v - 4 * ((v > 0) - (v < 0));
  return kind == kShifted ? 8 * v + 3 : 8 * v;
}

// `mean` is the expected magnitude in 4096ths.
uint64_t weight(Shape shape, int kind, uint64_t mean, int v) noexcept {
  const uint64_t spread = shape.spread * (mean * mean + (kind < kEven ? 4 << 19 : 3 << 19)) / 2;
  const int at = position(kind, v);
  const uint64_t ratio = (spread << 24) / (spread + (static_cast<uint64_t>(at * at) << 18));
  uint64_t w = 1 << 24;
  for (int i = 0; i < shape.power; ++i) w = w * ratio >> 24;
  // The spread has a floor, so it is the weight of 0 that brings small means down.
  if (v == 0 && kind < kEven) w += w * 262144 / (mean * mean);
  if (v == 0 && kind == kEven) w += w * 163840 / (mean * mean);
  if (v == 0 && kind == kOdd) w = w / 8 + w * 163840 / (mean * mean);
  if ((v == 1 || v == -1) && kind == kOdd) w = w * 7 / 8;
  return w;
}

void fill(Table& table, Shape shape, int kind, int context) noexcept {
  constexpr uint64_t kQuarters[] = {70, 83, 99, 117};
  const uint64_t mean = kQuarters[context % 4] << context / 4;
  uint64_t weights[kWeighed], total = 0;
  for (int rank = 0; rank < kWeighed; ++rank) {
    total += weights[rank] = weight(shape, kind, mean, value_at(rank));
  }
  const auto share = [&](uint64_t w) {
    return static_cast<uint32_t>((w * kTotal + total / 2) / total);
  };
  uint32_t used = 0;
  const auto give = [&](uint32_t symbol, uint32_t frequency) {
    table.entries[symbol] = frequency << 16 | used;
    std::memset(table.slots + used, static_cast<int>(symbol), frequency);
    used += frequency;
  };
  uint64_t rest = total - weights[0];
  int rank = 1;
  for (; rank < 127 && share(weights[rank]) > 0; ++rank) {
    give(kZero + value_at(rank), share(weights[rank]));
    rest -= weights[rank];
  }
  give(kEscape, std::max(share(rest), 1u));
  give(kZero, kTotal - used);
  table.count = rank;
  table.escape_order = std::bit_width(table.count / 4);
}

template <std::size_t Index>
const Table* tables() {
  static const std::vector<Table> all = [] {
    std::vector<Table> made(kTables);
    for (int i = 0; i < static_cast<int>(kTables); ++i) {
      const int context = i % kContexts, kind = i - context;
      fill(made[i], kShapes[Index], kind, kind == kShifted ? kContexts - 4 + context : context);
    }
    return made;
  }();
  return all.data();
}

}  // namespace

const Table* tables_for(std::size_t shape) {
  constexpr const Table* (*builders[])() = {tables<0>, tables<1>, tables<2>, tables<3>};
  return builders[shape]();
}

}  // namespace myokern::codec

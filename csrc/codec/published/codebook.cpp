#include "codec/published/codebook.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <numeric>
#include <string>

#include "base/error.hpp"
#include "base/parallel.hpp"
#include "codec/published/settings.hpp"

namespace myokern::codec::published {
namespace {

constexpr std::uint8_t kMagic[] = {'M', 'C', 'B', 1};
constexpr std::size_t kNameBytes = 8;
constexpr int kMaxCodeBits = 56;

[[noreturn]] void refuse() { fail("the codebook is damaged, or not a codebook of version 1"); }

}  // namespace

Codebook::Codebook(ByteSpan file) {
  if (file.size() < sizeof kMagic + kNameBytes + 8) refuse();
  ByteReader in(file, "the codebook");
  if (!std::ranges::equal(in.bytes(sizeof kMagic), kMagic)) refuse();
  const ByteSpan name = in.bytes(kNameBytes);
  name_.assign(name.begin(), name.end());
  side_ = in.get<std::uint32_t>();
  const std::size_t count = in.get<std::uint32_t>();
  if (side_ < 2 || side_ > kMaxSide || count == 0) refuse();
  if (in.remaining() != count * (5 + sizeof(float) * length())) refuse();

  entries_.resize(count);
  for (Entry& entry : entries_) entry.members = in.get<std::uint32_t>();
  // Canonical codes: the entries are in order of length, and each takes the next free code.
  std::uint64_t next = 0;
  int shortest = 1;
  for (Entry& entry : entries_) {
    entry.bits = in.get<std::uint8_t>();
    const bool sound = entry.bits >= shortest && entry.bits <= kMaxCodeBits && entry.members > 0;
    if (!sound || next >> kMaxCodeBits) refuse();
    entry.code = next << (64 - kMaxCodeBits);
    next += std::uint64_t{1} << (kMaxCodeBits - entry.bits);
    shortest = entry.bits;
  }
  centres_.resize(count * length());
  const ByteSpan centres = in.bytes(in.remaining());
  std::memcpy(centres_.data(), centres.data(), centres.size());
  const auto is_index = [&](float v) { return v >= 0 && v < static_cast<float>(length()); };
  if (!std::ranges::all_of(centres_, is_index)) refuse();
}

Bytes Codebook::code_of(const Entry& entry) const {
  Bytes code = name_;
  for (int at = 0; at < entry.bits; at += 8) {
    code.push_back(static_cast<std::uint8_t>(entry.code >> (56 - at)));
  }
  return code;
}

Bytes Codebook::encode(std::span<const std::uint32_t> order) const {
  const std::vector<float> point(order.begin(), order.end());
  std::size_t best = 0;
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t k = 0; k < entries_.size(); ++k) {
    if (k % 64 == 0) check_interrupt();
    const float* centre = centres_.data() + k * length();
    constexpr std::size_t kSums = 16;  // Independent sums, which the compiler vectorises.
    float sums[kSums] = {};
    const auto add = [&](std::size_t lane, std::size_t i) {
      sums[lane] += (point[i] - centre[i]) * (point[i] - centre[i]);
    };
    std::size_t i = 0;
    for (; i + kSums <= length(); i += kSums) {
      for (std::size_t lane = 0; lane < kSums; ++lane) add(lane, i + lane);
    }
    for (; i < length(); ++i) add(0, i);
    const double members = entries_[k].members;
    const double cost = std::accumulate(sums, sums + kSums, 0.0) / (members * members);
    if (cost < least) least = cost, best = k;
  }
  return code_of(entries_[best]);
}

std::vector<std::uint32_t> Codebook::decode(ByteSpan data) const {
  if (data.size() < kNameBytes || !std::ranges::equal(data.first(kNameBytes), name_)) ask_for(data);
  std::uint64_t code = 0;
  for (std::size_t i = 0; i < 8; ++i) {
    code = code << 8 | (kNameBytes + i < data.size() ? data[kNameBytes + i] : 0);
  }
  const auto entry = std::ranges::lower_bound(entries_, code, {}, &Entry::code);
  if (entry == entries_.end() || !std::ranges::equal(code_of(*entry), data)) {
    fail<CorruptError>("a segment names no entry of its codebook");
  }
  const float* centre = centres_.data() + (entry - entries_.begin()) * length();
  std::vector<std::uint32_t> rising(length()), ranks(length());
  std::iota(rising.begin(), rising.end(), 0);
  std::ranges::stable_sort(rising, {}, [centre](std::uint32_t i) { return centre[i]; });
  for (std::uint32_t rank = 0; rank < length(); ++rank) ranks[rising[rank]] = rank;
  return ranks;
}

void Codebook::ask_for(ByteSpan data) {
  std::string name;
  for (const std::uint8_t byte : ByteReader(data, "a segment's order").bytes(kNameBytes)) {
    for (const int digit : {byte / 16, byte % 16}) name += "0123456789abcdef"[digit];
  }
  fail("the stream needs the codebook with hash ", name, ": pass it as codebook=");
}

}  // namespace myokern::codec::published

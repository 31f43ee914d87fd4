// The table of methods. A new bitstream is a new row of it, and nothing else names a method.
// The methods themselves never include it: what they need is in block_run.hpp.
#pragma once

#include <optional>

#include "codec/block_run.hpp"

namespace myokern::codec {

struct MethodRow {
  Method id;
  const char* name;

  /// The options that select it. `family` is the `method` that callers name.
  Method family;
  Effort effort;
  Preserve preserve;
  unsigned goals;  ///< bit k is set if it can promise Goal::Kind k

  std::size_t block_length;  ///< by default, for a few channels
  std::size_t run_samples;   ///< the most that it codes at one quality, which bounds its memory

  /// A payload, of any method, for each block; none if the goal cannot be met.
  std::optional<Payloads> (*encode)(BlockRun& run, const Goal& goal);
  /// Fills all of `out`. The bytes may be hostile: throws CorruptError.
  void (*decode)(ByteSpan payload, const Sink& out, Workspace& space);
  /// For the methods that take parameters; else null.
  std::unique_ptr<EmbeddedCoder> (*configure)(Method, const Parameters&, ByteSpan codebook);

  bool promises(Goal::Kind kind) const noexcept { return goals >> static_cast<int>(kind) & 1; }
  /// Whether `method=` takes its name. The others are reached through further options.
  bool is_family() const noexcept { return goals != 0 && id == family; }
};

/// In the order of their numbers.
std::span<const MethodRow> methods() noexcept;

/// Throws Error for options that contradict each other, and names them.
const MethodRow& method_for(const Options& options);

/// Throws Error unless the options hold at most one target, and a sound one.
Goal::Kind goal_of(const Options& options);

/// Throws CorruptError, which says what is wrong but not with which block.
void decode_payload(Method method, ByteSpan payload, const Sink& out, Workspace& space);

}  // namespace myokern::codec

#include "codec/methods.hpp"

#include <cmath>

#include "codec/default_effort.hpp"
#include "codec/fast/fast.hpp"
#include "codec/mdct/mdct.hpp"
#include "codec/packet/packet.hpp"
#include "codec/predictive/predictive.hpp"
#include "codec/published/segments.hpp"
#include "codec/spectrum/spectrum.hpp"

namespace myokern::codec {
namespace {

using GoalKind = Goal::Kind;

constexpr unsigned kLossless = 1 << int(GoalKind::lossless), kSize = 1 << int(GoalKind::size);
constexpr unsigned kRms = 1 << int(GoalKind::rms_error), kMax = 1 << int(GoalKind::max_error);

// Long enough to pay for a block's models, and short enough to stay in the cache.
constexpr std::size_t kBlock = 1 << 15;
// Runs that take some 200 MB: 4 bytes a sample as coefficients, or 50 as published segments.
constexpr std::size_t kRun = 1 << 25, kPublishedRun = 1 << 22;

void decode_stored(ByteSpan payload, const Sink& out, Workspace&) {
  require(payload.size() == out.bytes(), "length");
  copy_samples(Source::packed(out.dtype, out.channels, out.samples, payload.data()), out);
}

void decode_predictive(ByteSpan payload, const Sink& out, Workspace& space) {
  space.get<PredictiveCoder>().decode(payload, out);
}

void decode_transform(ByteSpan payload, const Sink& out, Workspace& space) {
  decode_mdct(payload, out, space.get<MdctScratch>());
}

// Its block is the segment that its parameters give.
template <Method kId>
constexpr MethodRow published_row(const char* name) {
  return {kId,
          name,
          kId,
          Effort::normal,
          Preserve::waveform,
          kSize | kRms | kMax,
          kBlock,
          kPublishedRun,
          [](BlockRun& run, const Goal& goal) { return encode_segments(kId, run, goal); },
          [](ByteSpan payload, const Sink& out, Workspace& space) {
            decode_segments(space.embedded.of(kId), payload, out, space);
          },
          make_published_coder};
}

constexpr MethodRow kMethods[] = {
    {Method::stored, "stored", Method::stored, Effort::normal, Preserve::waveform, 0, kBlock, kRun,
     nullptr, decode_stored, nullptr},

    {Method::predictive, "predictive", Method::predictive, Effort::normal, Preserve::waveform,
     kLossless | kSize | kRms | kMax, kBlock, kRun, encode_predictive, decode_predictive, nullptr},

    {Method::mdct, "mdct", Method::mdct, Effort::normal, Preserve::waveform, kSize | kRms | kMax,
     kBlock, kRun, encode_transform, decode_transform, nullptr},

    published_row<Method::spiht>("spiht"),
    published_row<Method::emphasis_spiht>("emphasis-spiht"),
    published_row<Method::emd_dct_spiht>("emd-dct-spiht"),

    {Method::fast_predictive, "fast-predictive", Method::predictive, Effort::fast,
     Preserve::waveform, kLossless | kSize | kRms | kMax, kBlock, kRun, encode_fast_predictive,
     decode_fast_predictive, nullptr},

    {Method::fast_transform, "fast-transform", Method::mdct, Effort::fast, Preserve::waveform,
     kSize | kRms | kMax, kBlock, kRun, encode_fast_transform, decode_fast_transform, nullptr},

    // The one row that keeps the spectrum.
    {Method::mdct_spectrum, "mdct-spectrum", Method::mdct, Effort::normal, Preserve::spectrum,
     kSize | kRms, kBlock, kRun, spectrum::encode, spectrum::decode, nullptr},

    {Method::packet, "packet", Method::packet, Effort::normal, Preserve::waveform, kLossless,
     kBlock, kRun, packet::encode, packet::decode, nullptr},
};

static_assert([] {
  for (std::size_t i = 0; i < std::size(kMethods); ++i) {
    if (static_cast<std::size_t>(kMethods[i].id) != i) return false;
  }
  return true;
}());

void check_target(const std::optional<double>& target, const char* name, bool zero_ok) {
  if (!target || (std::isfinite(*target) && (*target > 0 || (zero_ok && *target == 0)))) return;
  fail(name, " must be a finite number ", zero_ok ? "of at least" : "above", " 0, not ", *target,
       "; leave it out for lossless coding");
}

// The options that select a row, as a caller writes them.
std::string spelt(const Options& options) {
  std::string text;
  const auto add = [&](std::string_view option) {
    text += concat(text.empty() ? "" : " with ", option);
  };
  if (options.method) add(concat("method=\"", method_name(*options.method), '"'));
  if (options.effort == Effort::fast) add("effort=\"fast\"");
  if (options.preserve == Preserve::spectrum) add("preserve=\"spectrum\"");
  return text;
}

std::string targets_of(const MethodRow& row) {
  std::vector<const char*> names;
  if (row.promises(GoalKind::rms_error)) names.push_back("prd=");
  if (row.promises(GoalKind::size)) names.push_back("bits_per_sample=");
  if (row.promises(GoalKind::max_error)) names.push_back("max_error=");
  if (row.promises(GoalKind::lossless)) names.push_back("no target");
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i) {
    text += concat(i == 0 ? "" : i + 1 < names.size() ? ", " : " or ", names[i]);
  }
  return text;
}

}  // namespace

std::span<const MethodRow> methods() noexcept { return kMethods; }

const char* method_name(Method method) noexcept {
  const auto index = static_cast<std::size_t>(method);
  return index < std::size(kMethods) ? kMethods[index].name : "unknown";
}

Method method_named(std::string_view name) {
  std::string known;
  for (const MethodRow& row : kMethods) {
    if (!row.is_family()) continue;
    if (name == row.name) return row.id;
    known += concat(known.empty() ? "'" : ", '", row.name, "'");
  }
  fail("unknown method '", name, "': choose from ", known);
}

Effort effort_named(std::string_view name) {
  if (name == "default") return Effort::normal;
  if (name == "fast") return Effort::fast;
  fail("unknown effort '", name, "': choose 'default' or 'fast'");
}

Preserve preserve_named(std::string_view name) {
  if (name == "waveform") return Preserve::waveform;
  if (name == "spectrum") return Preserve::spectrum;
  fail("cannot preserve '", name, "': choose 'waveform', which is the default, or 'spectrum'");
}

Goal::Kind goal_of(const Options& options) {
  check_target(options.prd, "prd", false);
  check_target(options.bits_per_sample, "bits_per_sample", false);
  check_target(options.max_error, "max_error", true);
  if (!!options.prd + !!options.bits_per_sample + !!options.max_error > 1) {
    fail("give only one of prd=, bits_per_sample= and max_error=");
  }
  if (options.prd) return GoalKind::rms_error;
  if (options.bits_per_sample) return GoalKind::size;
  return options.max_error.value_or(0) > 0 ? GoalKind::max_error : GoalKind::lossless;
}

const MethodRow& method_for(const Options& options) {
  const GoalKind goal = goal_of(options);
  const bool transform = goal == GoalKind::size || goal == GoalKind::rms_error ||
                         options.preserve != Preserve::waveform;
  const Method family = options.method.value_or(transform ? Method::mdct : Method::predictive);
  if (family == Method::packet && options.block_length == 0) {
    fail(
        "method=\"packet\" needs the packets' length: pass block_length=, or an Encoder "
        "max_delay=");
  }
  for (const MethodRow& row : kMethods) {
    if (row.family != family || row.effort != options.effort || row.preserve != options.preserve ||
        !row.encode) {
      continue;
    }
    if (row.promises(goal)) return row;
    fail(spelt(options), goal == GoalKind::lossless ? " is lossy" : " cannot promise that target",
         ": give ", targets_of(row));
  }
  fail("there is no coder for ", spelt(options), ": leave one of them out");
}

void decode_payload(Method method, ByteSpan payload, const Sink& out, Workspace& space) {
  const auto index = static_cast<std::size_t>(method);
  if (index >= std::size(kMethods) || !kMethods[index].decode) {
    fail<CorruptError>("its method, ", index, ", is from a later release, so upgrade myokern");
  }
  kMethods[index].decode(payload, out, space);
}

}  // namespace myokern::codec

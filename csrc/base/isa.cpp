#include "base/isa.hpp"

#include <cstdlib>
#include <optional>
#include <string_view>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

#include "base/error.hpp"

namespace myokern {
namespace {

std::string_view request() noexcept {
  const char* text = std::getenv("MYOKERN_ISA");
  return text ? text : "";
}

std::optional<Isa> granted() noexcept {
  if (request().empty()) return best_isa();
  for (const Isa isa : {Isa::baseline, Isa::avx2, Isa::avx512}) {
    if (request() == isa_name(isa) && isa <= best_isa()) return isa;
  }
  return std::nullopt;
}

}  // namespace

Isa best_isa() noexcept {
#if defined(__x86_64__) && !defined(MK_BASELINE_ONLY)
  // Asked of the CPU itself, since __builtin_cpu_supports needs a run-time that clang-cl lacks.
  static const Isa best = [] {
    const auto all = [](unsigned have, unsigned want) { return (have & want) == want; };
    unsigned eax, ebx, ecx, edx, saved;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) ||
        !all(ecx, bit_OSXSAVE | bit_AVX | bit_FMA | bit_POPCNT | bit_SSE4_2) ||
        !__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx)) {
      return Isa::baseline;
    }
    // Which registers the system saves when it switches threads.
    constexpr unsigned kYmm = 0x06, kZmm = 0xe6;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
    if (!all(saved, kYmm) || !all(ebx, bit_AVX2 | bit_BMI | bit_BMI2)) return Isa::baseline;
    const unsigned avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
    return all(saved, kZmm) && all(ebx, avx512) ? Isa::avx512 : Isa::avx2;
  }();
  return best;
#else
  return Isa::baseline;
#endif
}

Isa active_isa() noexcept {
  static const Isa isa = granted().value_or(best_isa());
  return isa;
}

void check_isa_request() {
  if (granted()) return;
  fail("MYOKERN_ISA=", request(), " cannot run here: unset it, or choose from baseline, avx2 and ",
       "avx512, up to this CPU's ", isa_name(best_isa()));
}

const char* isa_name(Isa isa) noexcept {
  constexpr const char* names[] = {"baseline", "avx2", "avx512"};
  return names[static_cast<int>(isa)];
}

}  // namespace myokern

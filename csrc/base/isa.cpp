#include "base/isa.hpp"

#include <cstdlib>
#include <optional>
#include <string_view>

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
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  if (avx2) return avx512 ? Isa::avx512 : Isa::avx2;
#endif
  return Isa::baseline;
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

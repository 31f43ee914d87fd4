// Which instruction set runs, and the tables that hold each set's kernels.
#pragma once

namespace myokern {

enum class Isa { baseline, avx2, avx512 };

/// The widest set that this CPU runs.
Isa best_isa() noexcept;

/// The set in use: MYOKERN_ISA if it names one that this CPU runs, else the best. Fixed at load.
Isa active_isa() noexcept;

/// Throws Error if MYOKERN_ISA is set to something that could not be honoured.
void check_isa_request();

const char* isa_name(Isa isa) noexcept;

}  // namespace myokern

/// Declares `const Table name` in the namespace of each instruction set, for a .simd.cpp file to
/// define inside `namespace MK_ISA`, and `name()`, which returns the active one.
#if defined(__x86_64__) && !defined(MK_BASELINE_ONLY)
#define MK_KERNEL_TABLE(Table, name)                                  \
  namespace baseline {                                                \
  extern const Table name;                                            \
  }                                                                   \
  namespace avx2 {                                                    \
  extern const Table name;                                            \
  }                                                                   \
  namespace avx512 {                                                  \
  extern const Table name;                                            \
  }                                                                   \
  inline const Table& name() noexcept {                               \
    const ::myokern::Isa isa = ::myokern::active_isa();               \
    if (isa == ::myokern::Isa::avx512) return avx512::name;           \
    return isa == ::myokern::Isa::avx2 ? avx2::name : baseline::name; \
  }
#else
#define MK_KERNEL_TABLE(Table, name) \
  namespace baseline {               \
  extern const Table name;           \
  }                                  \
  inline const Table& name() noexcept { return baseline::name; }
#endif

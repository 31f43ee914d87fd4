// The features that are made of sums over the samples, which overlapping windows can share.
#pragma once

#include "features/sliding_kernels.hpp"
#include "features/tile.hpp"

namespace myokern::features::MK_ISA {
namespace {

// What the features with a threshold count, of a sample a and the kReach samples after it.

struct Crossing {
  static constexpr Test kTest = Test::kCrossing;
  static constexpr size_t kReach = 1;
  MK_INLINE static void add(Counter& count, V a, V b, V, V offset, double threshold) {
    count.add_if_less(abs(b - a) >= threshold ? (a - offset) * (b - offset) : V{}, V{});
  }
};

struct Turn {
  static constexpr Test kTest = Test::kTurn;
  static constexpr size_t kReach = 2;
  MK_INLINE static void add(Counter& count, V a, V b, V c, V, double threshold) {
    count.add_if_less((c - b) * (b - a), all(-threshold));
  }
};

struct LargeSample {
  static constexpr Test kTest = Test::kLargeSample;
  static constexpr size_t kReach = 0;
  MK_INLINE static void add(Counter& count, V a, V, V, V offset, double threshold) {
    count.add_if_less(all(threshold), abs(a - offset));
  }
};

struct LargeStep {
  static constexpr Test kTest = Test::kLargeStep;
  static constexpr size_t kReach = 1;
  MK_INLINE static void add(Counter& count, V a, V b, V, V, double threshold) {
    count.add_if_less(all(threshold), abs(b - a));
  }
};

/// T is a Tile, or the sums of sliding windows.
template <class T>
struct SumFormula {
  const char* name;
  Sums sums;
  V (*apply)(T&, Part);
  Test test = Test::kNone;
};

using namespace sums;

// clang-format off
template <class T>
constexpr SumFormula<T> kSumFormulas[] = {
    {"IEMG", kAboutZero | kHudgins, [](T& t, Part) { return t.hudgins().iemg; }},
    {"IAV", kAboutZero | kHudgins, [](T& t, Part) { return t.hudgins().iemg; }},
    {"MAV", kAboutZero | kHudgins, [](T& t, Part) { return t.hudgins().iemg / t.count; }},
    {"SSI", kEnergies, [](T& t, Part) { return t.energies().e0; }},
    {"E", kEnergies, [](T& t, Part) { return t.energies().e0; }},
    {"ISD", kEnergies, [](T& t, Part) { return t.energies().e0; }},
    {"VAR", kEnergies, [](T& t, Part) { return ratio(t.energies().e0, t.count - 1); }},
    {"RMS", kEnergies, [](T& t, Part) { return sqrt(t.energies().e0 / t.count); }},
    {"TM3", kPowers, [](T& t, Part) { return abs(t.powers().p3) / t.count; }},
    {"TM4", kPowers, [](T& t, Part) { return t.powers().p4 / t.count; }},
    {"TM5", kPowers, [](T& t, Part) { return abs(t.powers().p5) / t.count; }},
    {"WL", kHudgins, [](T& t, Part) { return t.hudgins().wl; }},
    {"AAC", kHudgins, [](T& t, Part) { return t.hudgins().wl / t.count; }},
    {"DASDV", kEnergies, [](T& t, Part) { return sqrt(ratio(t.energies().e1, t.count - 1)); }},
    {"ZC", kAboutZero | kHudgins, [](T& t, Part p) {
       return p[0] == 0 ? t.hudgins().zc : t.counted(Crossing{}, p); }, Crossing::kTest},
    {"MYOP", kAboutZero | kHudgins, [](T& t, Part p) {
       return t.counted(LargeSample{}, p) / t.count; }, LargeSample::kTest},
    {"WAMP", kHudgins, [](T& t, Part p) { return t.counted(LargeStep{}, p); }, LargeStep::kTest},
    {"SSC", kHudgins, [](T& t, Part p) {
       return p[0] == 0 ? t.hudgins().ssc : t.counted(Turn{}, p); }, Turn::kTest},
    {"MEAN", kCentral, [](T& t, Part) { return t.level(); }},
    {"MFL", kHudgins, [](T& t, Part) { return log(t.hudgins().wl) / kLn10; }},
    {"MAVFD", kHudgins, [](T& t, Part) { return ratio(t.hudgins().wl, t.count - 1); }},
    {"SKEW", kCentral, [](T& t, Part) {
       return ratio(t.central().p3 / t.count, t.variance() * sqrt(t.variance())); }},
    {"KURT", kCentral, [](T& t, Part) {
       return ratio(t.central().p4 / t.count, t.variance() * t.variance()); }},
    {"ACT", kEnergies, [](T& t, Part) { return t.energies().e0 / t.count; }},
    {"MOB", kEnergies, [](T& t, Part) { return sqrt(ratio(t.energies().e1, t.energies().e0)); }},
    {"COMP", kEnergies, [](T& t, Part) { return sqrt(ratio(t.energies().e2, t.energies().e1)); }},
    {"PAP", kEnergies, [](T& t, Part) {
       return sqrt(t.energies().e0 * ratio(t.energies().e1, t.energies().e2)); }},
    {"MZP", kEnergies, [](T& t, Part) { return sqrt(t.energies().e1 / t.count); }},
    {"COR", kEnergies, [](T& t, Part) {
       return ratio(ratio(t.energies().e1, t.energies().e2), t.energies().e0); }},
    {"MDIFF", kEnergies, [](T& t, Part) { return t.energies().e1 / t.count; }},
    {"MLK", kAboutZero | kHudgins, [](T& t, Part) {
       return log(t.hudgins().iemg + kEps) / t.count; }},
};
// clang-format on

/// Where `name` stands in a table of formulas, or kNoFormula.
template <class F, size_t N>
size_t position(const F (&table)[N], const char* name) {
  for (size_t i = 0; i < N; ++i) {
    if (__builtin_strcmp(table[i].name, name) == 0) return i;
  }
  return kNoFormula;
}

}  // namespace
}  // namespace myokern::features::MK_ISA

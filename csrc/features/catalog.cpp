#include "features/catalog.hpp"

#include <limits>

namespace myokern::features {
namespace {

using enum Kind;

constexpr double kInf = std::numeric_limits<double>::infinity();
constexpr Parameter kThreshold{"threshold", 0, 0, kInf};
constexpr Parameter kOrder{"order", 4, 1, kMaxOrder, true};
constexpr Parameter kDim{"dim", 2, 1, 16, true};
constexpr Parameter kTolerance{"tolerance", 0.3, 1e-12, 1e12};
constexpr Parameter kLevels{"levels", 0, 0, kMaxLevels, true};
constexpr Parameter kLow{"low", 0, 0, kInf};
constexpr Parameter kHigh{"high", kInf, 0, kInf};
constexpr Parameter kScaleFree{"scale_free", 0, 0, 1, true};
constexpr Parameter lag(std::string_view name) { return {name, 0, 0, 2, true}; }

// clang-format off
constexpr Entry kCatalog[] = {
    {"IEMG", kIemg}, {"IAV", kIemg}, {"MAV", kMav}, {"MAV1", kMav1}, {"MAV2", kMav2},
    {"SSI", kSsi}, {"E", kSsi}, {"ISD", kSsi}, {"VAR", kVar}, {"RMS", kRms},
    {"TM3", kTm3}, {"TM4", kTm4}, {"TM5", kTm5}, {"LOG", kLog},
    {"WL", kWl}, {"AAC", kAac}, {"DASDV", kDasdv},
    {"ZC", kZc, {kThreshold}}, {"MYOP", kMyop, {kThreshold}},
    {"WAMP", kWamp, {kThreshold}}, {"SSC", kSsc, {kThreshold}},

    {"MEAN", kMean}, {"MPK", kMpk}, {"MSR", kMsr}, {"LD", kLd}, {"MFL", kMfl}, {"MAVFD", kMavfd},
    {"MAVSLP", kMavslp, {Parameter{"segments", 2, 2, 1024, true}}},
    {"TM", kTm, {Parameter{"order", 3, 1, 16, true}}},
    {"SKEW", kSkew}, {"KURT", kKurt}, {"LS", kLs},
    {"ACT", kAct}, {"MOB", kMob}, {"COMP", kComp}, {"PAP", kPap}, {"MZP", kMzp},
    {"COR", kCor}, {"MDIFF", kMdiff}, {"MLK", kMlk},
    {"M0", kM0}, {"M2", kM2}, {"M4", kM4}, {"SPARSI", kSparsi}, {"IRF", kIrf}, {"WLF", kWlf},

    {"MNF", kMnf}, {"MDF", kMdf}, {"PKF", kPkf}, {"MNP", kMnp}, {"TTP", kTtp},
    {"SM1", kSm1}, {"SM2", kSm2}, {"SM3", kSm3}, {"VCF", kVcf},
    {"BP", kBp, {kLow, kHigh, Parameter{"hann", 0, 0, 1, true}}},
    {"SM", kSm, {Parameter{"order", 2, 1, 16, true}}},
    {"DFTR", kDftr},

    {"AR", kAr, {kOrder}}, {"CEP", kCep, {kOrder}}, {"LPCC", kLpcc, {kOrder}},
    {"SAMPEN", kSampen, {kDim, kTolerance}},
    {"FUZZYEN", kFuzzyen, {kDim, kTolerance, Parameter{"power", 2, 1, 16, true}}},
    {"WENG", kWeng, {kLevels}}, {"WV", kWv, {kLevels}},
    {"WWL", kWwl, {kLevels}}, {"WENT", kWent, {kLevels}},

    {"C2", kC2, {lag("a"), kScaleFree}},
    {"C3", kC3, {lag("a"), lag("b"), kScaleFree}},
    {"C4", kC4, {lag("a"), lag("b"), lag("c"), kScaleFree}},

    {"ER1", kEr1, {}, Shape::kPair}, {"ER2", kEr2, {}, Shape::kPair},
    {"CCC", kCcc, {}, Shape::kPair},
    {"RMSPHASOR", kRmsphasor, {}, Shape::kPair}, {"WLPHASOR", kWlphasor, {}, Shape::kPair},
    {"LOGCOV", kLogcov,
     {kLow, kHigh, Parameter{"diff", 0, 0, 4, true}, Parameter{"ridge", 1e-6, 1e-12, 1e6}},
     Shape::kTriangle},
};

constexpr NamedSet kSets[] = {
    {"hudgins", "MAV ZC SSC WL"},
    {"td-fd-27", "IEMG MAV MAV1 MAV2 SSI VAR TM3 TM4 TM5 RMS LOG WL AAC DASDV ZC MYOP WAMP SSC "
                 "MNF MDF PKF MNP TTP SM1 SM2 SM3 VCF"},
    {"cumulants", "C2(0) C2(1) C2(2) C3(0,0) C3(0,1) C3(0,2) C3(1,1) C3(1,2) C3(2,2) "
                  "C4(0,0,0) C4(0,0,1) C4(0,0,2) C4(0,1,1) C4(0,1,2) C4(0,2,2) "
                  "C4(1,1,1) C4(1,1,2) C4(1,2,2) C4(2,2,2)"},
    {"scale-free-cumulants", "cumulants(scale_free=1)"},

    // LibEMG's groups, with its WAMP threshold. Its eleventh, DFTR, is the feature of that name.
    {"HTD", "hudgins"},
    {"TSTD", "MAVFD DASDV WAMP(threshold=0.002) ZC MFL SAMPEN TDPSD"},
    {"ITD", "ISD COR MDIFF MLK"},
    {"HJORTH", "ACT MOB COMP"},
    {"LS4", "LS MFL MSR WAMP(threshold=0.002)"},
    {"LS9", "LS4 ZC RMS IAV DASDV VAR"},
    {"TDPSD", "M0 M2 M4 SPARSI IRF WLF"},
    {"TDAR", "hudgins AR"},
    {"COMB", "WL SSC LD AR(order=9)"},
    {"MSWT", "WENG WV WWL WENT"},
};
// clang-format on

}  // namespace

std::span<const Entry> catalog() noexcept { return kCatalog; }
std::span<const NamedSet> named_sets() noexcept { return kSets; }

}  // namespace myokern::features

#include "capi/guard.hpp"

#include <cstdio>
#include <iterator>
#include <new>

#include "base/isa.hpp"

namespace myokern::capi {
namespace {

// Fixed in size, so that running out of memory can be reported too.
thread_local char last_error[512];

mk_status record(mk_status status, const char* message) noexcept {
  std::snprintf(last_error, sizeof last_error, "%s", message);
  return status;
}

}  // namespace

mk_status record_failure() noexcept {
  try {
    throw;
  } catch (const TooSmall& error) {
    return record(MK_TOO_SMALL, error.what());
  } catch (const CorruptError& error) {
    return record(MK_CORRUPT, error.what());
  } catch (const LimitError& error) {
    return record(MK_LIMIT, error.what());
  } catch (const Error& error) {
    return record(MK_INVALID, error.what());
  } catch (const std::bad_alloc&) {
    return record(MK_NO_MEMORY, mk_status_text(MK_NO_MEMORY));
  } catch (const std::length_error&) {
    return record(MK_NO_MEMORY, mk_status_text(MK_NO_MEMORY));
  } catch (const std::exception& error) {
    return record(MK_INTERNAL, error.what());
  }
}

Rows packed_rows(const void* x, mk_dtype dtype, std::size_t outer, std::size_t inner,
                 std::size_t length) {
  if (dtype != MK_I16 && dtype != MK_F32 && dtype != MK_F64) {
    fail("this function takes MK_I16, MK_F32 or MK_F64 samples");
  }
  if (double(outer) * double(inner) * double(length) > 0x1p59)
    fail("the array is too large to exist");
  const Dtype type = dtype == MK_F64 ? Dtype::f64 : dtype == MK_F32 ? Dtype::f32 : Dtype::i16;
  return Rows::packed(required(x, "the input", outer * inner * length), type, outer, inner, length);
}

Results results_for(const Rows& x, void* out) {
  return {required(out, "out", x.count()), x.dtype == Dtype::f32 ? Dtype::f32 : Dtype::f64};
}

features::Plan feature_plan(const char* names, std::size_t channels, std::size_t size, double fs,
                            int remove_mean) {
  const std::string requests[] = {required(names, "names")};
  return {requests, {fs != 0 ? std::optional(fs) : std::nullopt, remove_mean != 0}, channels, size};
}

}  // namespace myokern::capi

const char* mk_version() { return MK_VERSION; }
const char* mk_isa() { return myokern::isa_name(myokern::active_isa()); }
const char* mk_last_error() { return myokern::capi::last_error; }

const char* mk_status_text(mk_status status) {
  constexpr const char* texts[] = {"success",        "invalid argument",        "damaged data",
                                   "beyond a limit", "the output is too small", "out of memory",
                                   "internal error"};
  return std::size_t(status) < std::size(texts) ? texts[status] : "unknown status";
}

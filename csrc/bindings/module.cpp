#if !defined(_WIN32)
#include <pthread.h>
#endif

#include <atomic>
#include <utility>
#include <vector>

#include "base/error.hpp"
#include "base/float_mode.hpp"
#include "base/isa.hpp"
#include "bindings/bindings.hpp"

namespace myokern::bindings {
namespace {

auto& areas() {
  static std::vector<std::pair<const char*, void (*)(py::module_&)>> all;
  return all;
}

std::atomic<unsigned long> main_thread;

bool signal_raised(void* thread) {
  PyEval_RestoreThread(static_cast<PyThreadState*>(thread));
  const bool raised = PyErr_CheckSignals() != 0;
  PyEval_SaveThread();
  return raised;
}

void translate(std::exception_ptr error) {
  try {
    std::rethrow_exception(error);
  } catch (const Interrupted&) {
    // The signal handler's own exception is already set.
  } catch (const Error& e) {
    const bool corrupt = dynamic_cast<const CorruptError*>(&e);
    const py::object type =
        corrupt ? py::module_::import("myokern._base.errors").attr("CorruptStreamError")
                : py::reinterpret_borrow<py::object>(PyExc_ValueError);
    // A message may quote damaged bytes.
    py::set_error(type, py::bytes(e.what()).attr("decode")("utf-8", "replace"));
  }
}

}  // namespace

Area::Area(const char* name, void (*define)(py::module_&)) { areas().emplace_back(name, define); }

NoGil::NoGil(std::size_t operations) {
  if (operations < 16384) return;
  thread_ = PyEval_SaveThread();
  // Signal handlers run on the main thread alone, so no other needs to ask.
  if (PyThread_get_thread_ident() == main_thread) interrupt_.emplace(signal_raised, thread_);
}

NoGil::~NoGil() noexcept(false) {
  if (thread_) PyEval_RestoreThread(thread_);
}

PYBIND11_MODULE(_core, m) {
  const DefaultFloatMode mode;
  check_isa_request();
  main_thread =
      py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
#if !defined(_WIN32)  // which has no fork
  pthread_atfork(nullptr, nullptr, [] { main_thread = PyThread_get_thread_ident(); });
#endif
  py::register_local_exception_translator(translate);
  m.attr("version") = MK_VERSION;
  m.def("isa", [] { return isa_name(active_isa()); });
  m.def("best_isa", [] { return isa_name(best_isa()); });
  // Like every function here, it runs in the default floating-point mode.
  m.def("call", [](py::handle function, const py::tuple& args, const py::dict& keywords) {
    PyObject* result = PyObject_Call(function.ptr(), args.ptr(), keywords.ptr());
    if (!result) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
  });
  for (const auto& [name, define] : areas()) {
    py::module_ submodule = m.def_submodule(name);
    define(submodule);
    guard_float_mode(submodule);
  }
  guard_float_mode(m);
}

}  // namespace myokern::bindings

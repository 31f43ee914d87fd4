// Pushes samples through a stream while counting allocations, and with system calls forbidden.
// It prints the decisions made and the allocations in set-up and in the loop. Linux and glibc only.
// With a second argument the stream gives commands.
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstddef>

#include "program.hpp"

static size_t allocations;

extern "C" {
void* __libc_malloc(size_t);
void* __libc_calloc(size_t, size_t);
void* __libc_realloc(void*, size_t);
void* __libc_memalign(size_t, size_t);

void* malloc(size_t size) noexcept { return ++allocations, __libc_malloc(size); }
void* calloc(size_t n, size_t size) noexcept { return ++allocations, __libc_calloc(n, size); }
void* realloc(void* old, size_t size) noexcept { return ++allocations, __libc_realloc(old, size); }
void* aligned_alloc(size_t to, size_t size) noexcept {
  return ++allocations, __libc_memalign(to, size);
}
}

// From here on, any system call but write and exit kills this process.
static bool forbid_system_calls() {
  sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_write, 2, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  const sock_fprog filter{5, rules};
  return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
         prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0;
}

int main(int, char** argv) {
  const auto x = read_all<double>();
  mk_model* model = load_model(argv[1]);
  const double sos[] = {0.9, -1.8, 0.9, 1, -1.82, 0.84};
  const bool votes = mk_model_classes(model) > 0;
  const bool steady = argv[2] != nullptr;
  mk_stream_config* config;
  ok(mk_stream_config_create(&config));
  ok(mk_stream_config_set_hop(config, 32));
  ok(mk_stream_config_set_vote(config, votes && !steady ? 5 : 1));
  ok(mk_stream_config_set_steadiness(config, steady));
  ok(mk_stream_config_set_min_confidence(config, votes ? 0.2 : 0));
  ok(mk_stream_config_set_filter(config, sos, !mk_model_sections(model)));
  ok(mk_stream_config_set_settled(config, steady && !mk_model_sections(model)));
  std::vector<double> row(mk_model_columns(model));
  std::vector<uint8_t> bad(mk_model_channels(model));
  mk_stream* stream;
  allocations = 0;
  ok(mk_stream_open(model, config, &stream));
  const size_t in_setup = allocations, channels = mk_model_channels(model);

  const bool forbidden = forbid_system_calls();
  int32_t classes[1];
  const mk_decisions out{1, classes, nullptr, votes ? nullptr : row.data()};
  size_t decisions = 0;
  for (size_t at = 0, count; at + 7 * channels <= x.size(); at += 7 * channels) {
    ok(mk_stream_push_interleaved(stream, &x[at], MK_F64, 7, &out, &count));
    if (mk_model_checks_channels(model)) ok(mk_stream_bad_channels(stream, bad.data()));
    decisions += count;
    if (!steady) continue;
    mk_event event;
    mk_command command;
    ok(mk_stream_events(stream, &event, 1, &count, nullptr));
    ok(mk_stream_command(stream, &command));
  }
  mk_stream_reset(stream);

  char report[99];
  const int length = std::snprintf(report, sizeof report, "%zu %zu %zu %d", decisions, in_setup,
                                   allocations - in_setup, forbidden);
  _exit(write(1, report, length) != length);
}

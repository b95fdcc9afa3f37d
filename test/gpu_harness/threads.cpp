// Runs a kernel's grid on the CPU: one block at a time, each of its threads a fibre that runs from barrier
// to barrier. The kernel is compiled with -fsanitize=thread but linked to the hooks below, not to the
// sanitizer, so that every load and store passes through `check_access`.

#include <stdarg.h>
#include <stdio.h>
#include <ucontext.h>

struct Dim3 {
  unsigned x, y, z;
};
struct Region {
  char *begin, *end;
  int read, written;
};
enum Order { FORWARD, BACKWARD, SHUFFLED };

extern "C" {
Dim3 threadIdx, blockIdx, blockDim, gridDim;
extern char __start_shared_memory[] __attribute__((weak)), __stop_shared_memory[] __attribute__((weak));
}

namespace {

constexpr int MAX_THREADS = 1024, WARP = 32, SHARED_BYTES = 48 << 10;
constexpr int STACK_BYTES = (64 << 10) + 320;  // A power of two would crowd the stacks into few cache sets.
constexpr int NOBODY = -1, SEVERAL = -2, EXITED = 0;

using Place = void* [5];  // For __builtin_setjmp, which is many times faster than `swapcontext`.

struct Fibre {
  Place start, paused;
  Dim3 index;
  bool created, running;
  int line;  // Where it waits: a barrier's line, minus a shuffle's line, or EXITED.
};

// Who has touched a shared value since the last barrier. Kept for its first byte.
struct Touches {
  long written_in, read_in;
  int writer, reader;
};

Fibre fibres[MAX_THREADS];
alignas(16) char stacks[MAX_THREADS][STACK_BYTES];
Touches touches[SHARED_BYTES];
int offered[2][MAX_THREADS];
Place block_ended, launch_failed;
Order order;
void (*kernel)(const long*);
const long* arguments;
Region *regions, *regions_end;
int thread, thread_count;
long rounds;  // In each, every thread of the block runs until it has to wait.
long interval, first_interval;  // Counts the spans between barriers, over all blocks.
unsigned long random_state = 1;
char message[256];

[[noreturn]] __attribute__((noinline)) void jump_to(Place place) { __builtin_longjmp(place, 1); }

[[noreturn]] void fail(const char* format, ...) {
  va_list values;
  va_start(values, format);
  const int length = vsnprintf(message, sizeof message, format, values);
  va_end(values);
  snprintf(message + length, sizeof message - length, " in thread %d of block (%u, %u)", thread, blockIdx.x,
           blockIdx.y);
  jump_to(launch_failed);
}

void check_shared(Touches& seen, bool write) {
  if (seen.written_in == interval && seen.writer != thread) fail("missing barrier after a shared write");
  if (write) {
    if (seen.read_in == interval && seen.reader != thread) fail("missing barrier after a shared read");
    seen.written_in = interval;
    seen.writer = thread;
  } else {
    if (seen.written_in < first_interval) fail("read of shared memory that the block has not written");
    seen.reader = seen.read_in == interval && seen.reader != thread ? SEVERAL : thread;
    seen.read_in = interval;
  }
}

inline void check_access(char* address, long size, long alignment, bool write) {
  if (address >= stacks[thread] && address < stacks[thread] + STACK_BYTES) return;
  if (reinterpret_cast<long>(address) % alignment) fail("misaligned access");
  if (address >= __start_shared_memory && address < __stop_shared_memory) {
    return check_shared(touches[address - __start_shared_memory], write);
  }
  for (Region* region = regions; region < regions_end; ++region) {
    if (address >= region->begin && address + size <= region->end) {
      (write ? region->written : region->read) = 1;
      return;
    }
  }
  fail("out-of-bounds %s of %ld bytes", write ? "write" : "read", size);
}

// Visits 0 to count - 1, each once. A stride that is a large prime makes a permutation.
struct Tour {
  long count, left, place, stride;

  explicit Tour(long count = 0) : count(count), left(count), place(count - 1), stride(1) {
    constexpr long PRIMES[] = {2147483647, 2147483629, 2147483587, 2147483579};
    random_state = random_state * 6364136223846793005 + 1442695040888963407;
    if (order == BACKWARD) place = 0, stride = count - 1;
    if (order == SHUFFLED) place = (random_state >> 33) % count, stride = PRIMES[random_state >> 62] % count;
  }

  long next() {
    --left;
    return place += place + stride < count ? stride : stride - count;
  }
} threads;

Dim3 index_in(Dim3 size, long place) {
  return {unsigned(place % size.x), unsigned(place / size.x % size.y), unsigned(place / size.x / size.y)};
}

// Stricter than CUDA: all threads of a block must meet at the same barrier or shuffle.
void end_round() {
  for (thread = 1; thread < thread_count; ++thread) {
    if (fibres[thread].line != fibres[0].line) fail("divergent barrier or shuffle");
  }
  if (fibres[0].line == EXITED) jump_to(block_ended);
  if (fibres[0].line > 0) ++interval;  // A shuffle does not order memory.
  ++rounds;
  threads = Tour(thread_count);
}

void fibre_main();

[[noreturn]] __attribute__((noinline)) void run_next_thread() {
  if (threads.left == 0) end_round();
  Fibre& fibre = fibres[thread = threads.next()];
  threadIdx = fibre.index;
  if (fibre.running) __builtin_longjmp(fibre.paused, 1);
  fibre.running = true;
  if (fibre.created) __builtin_longjmp(fibre.start, 1);
  fibre.created = true;
  static ucontext_t context;
  getcontext(&context);
  context.uc_stack.ss_sp = stacks[thread];
  context.uc_stack.ss_size = STACK_BYTES;
  makecontext(&context, fibre_main, 0);
  setcontext(&context);
  __builtin_unreachable();
}

// This frame never ends, and each later block jumps back to its top.
void fibre_main() {
  __builtin_setjmp(fibres[thread].start);
  kernel(arguments);
  fibres[thread].line = EXITED;
  run_next_thread();
}

void pause_at(int line) {
  fibres[thread].line = line;
  if (!__builtin_setjmp(fibres[thread].paused)) run_next_thread();
}

void run_block() {
  first_interval = ++interval;
  for (int i = 0; i < thread_count; ++i) fibres[i].running = false;
  threads = Tour(thread_count);
  if (!__builtin_setjmp(block_ended)) run_next_thread();
}

}  // namespace

extern "C" {

// Returns why the launch failed, or an empty string. Marks the regions that it read and wrote.
__attribute__((visibility("default"))) const char* launch(void (*call)(const long*), const long* words,
                                                          const Dim3* grid, const Dim3* block, Region* memory,
                                                          int region_count, Order wanted) {
  kernel = call, arguments = words, gridDim = *grid, blockDim = *block, order = wanted;
  regions = memory, regions_end = memory + region_count;
  thread_count = block->x * block->y * block->z;
  for (int i = 0; i < thread_count; ++i) fibres[i].index = index_in(blockDim, i);
  if (__builtin_setjmp(launch_failed)) return message;
  if (__stop_shared_memory - __start_shared_memory > SHARED_BYTES) fail("too much shared memory");
  for (Tour blocks(long(grid->x) * grid->y * grid->z); blocks.left > 0;) {
    blockIdx = index_in(gridDim, blocks.next());
    run_block();
  }
  return "";
}

void block_barrier(int line) { pause_at(line); }

int exchange_in_warp(unsigned mask, int value, int lane_mask, int line) {
  if (mask != 0xffffffff || thread_count % WARP || lane_mask >= WARP) fail("shuffle in part of a warp");
  int* values = offered[rounds % 2];  // A fast thread offers its next value before a slow one takes this.
  values[thread] = value;
  pause_at(-line);
  return values[thread ^ lane_mask];
}

#define HOOKS(SIZE)                                                                               \
  void __tsan_read##SIZE(char* address) { check_access(address, SIZE, SIZE, false); }             \
  void __tsan_write##SIZE(char* address) { check_access(address, SIZE, SIZE, true); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(char* address, long size) { check_access(address, size, 1, false); }
void __tsan_write_range(char* address, long size) { check_access(address, size, 1, true); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
void __ubsan_handle_out_of_bounds_abort(void*, void*) { fail("out-of-bounds array index"); }
void __ubsan_handle_divrem_overflow_abort(void*, void*, void*) { fail("division by zero"); }
}

// What a .cu file needs for g++ to compile it. threads.cpp gives these their meaning.
#pragma once

struct Dim3 {
  unsigned x, y, z;
};

// To one thread they are constants, and the compiler does not instrument reads of constants.
extern "C" const Dim3 threadIdx, blockIdx, blockDim, gridDim;
extern "C" void block_barrier(int line);
extern "C" int exchange_in_warp(unsigned mask, int value, int lane_mask, int line);

#define __global__ __attribute__((noipa))  // Never merged into its unchecked caller.
#define __device__
#define __shared__ static __attribute__((section("shared_memory")))
#define __syncthreads() block_barrier(__LINE__)
#define __shfl_xor_sync(mask, value, lane_mask) exchange_in_warp(mask, value, lane_mask, __LINE__)
#define __popc __builtin_popcount

// Only the signed overloads: a call with mixed signs, which CUDA would compare as unsigned, does not compile.
inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline long long min(long long a, long long b) { return a < b ? a : b; }
inline int abs(int a) { return a < 0 ? -a : a; }
unsigned min(unsigned, int) = delete;
unsigned min(int, unsigned) = delete;
unsigned max(unsigned, int) = delete;
unsigned max(int, unsigned) = delete;

// A kernel's parameters as letters, for the host to check its arguments against.
template <typename Type>
struct Parameter;
template <>
struct Parameter<int> {
  static constexpr char letter = 'i';
  static int from(long word) { return int(word); }
};
template <typename Element>
struct Parameter<Element*> {
  static constexpr char letter = 'p';
  static Element* from(long word) { return reinterpret_cast<Element*>(word); }
};

template <typename... Types>
const char* letters_of(void (*)(Types...)) {
  static constexpr char letters[] = {Parameter<Types>::letter..., 0};
  return letters;
}

template <int... Places>
struct Sequence {};

#define UNCHECKED __attribute__((no_sanitize_thread))
#define EXPORTED extern "C" __attribute__((visibility("default")))

template <typename... Types, int... Places>
UNCHECKED void call(void (*kernel)(Types...), const long* words, Sequence<Places...>) {
  kernel(Parameter<Types>::from(words[Places])...);
}

template <typename... Types>
UNCHECKED void call(void (*kernel)(Types...), const long* words) {
  call(kernel, words, Sequence<__integer_pack(int(sizeof...(Types)))...>());
}

#define EXPORT_KERNEL(kernel)                                               \
  EXPORTED const char* letters_of_##kernel() { return letters_of(kernel); } \
  EXPORTED UNCHECKED void call_##kernel(const long* words) { call(kernel, words); }

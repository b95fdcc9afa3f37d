// The score of the rectification search: how many pixels of a map lie above a floor. One warp for each row.

constexpr int WARP = 32;
constexpr unsigned WHOLE_WARP = 0xffffffff;

extern "C" __global__ void count_above(const short* __restrict__ shifts, int width, int floor,
                                       int* __restrict__ row_counts) {
  int count = 0;
  for (int x = threadIdx.x; x < width; x += WARP) count += shifts[blockIdx.x * width + x] > floor;
  for (int lanes = WARP / 2; lanes > 0; lanes /= 2) count += __shfl_xor_sync(WHOLE_WARP, count, lanes);
  if (threadIdx.x == 0) row_counts[blockIdx.x] = count;
}

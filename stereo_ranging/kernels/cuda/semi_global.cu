// Semi-global matching on census codes, along the four axis directions. The kernels run in the order below.
//
// A volume is laid out as [row][column][shift index], so the lanes of a warp read neighbouring cells.
// It spans `columns` image columns from `first_column`: those where every shift stays in the right image.

constexpr int WARP = 32;
constexpr unsigned WHOLE_WARP = 0xffffffff;
constexpr int CENSUS_RADIUS = 2;
constexpr int CODE_BITS = 26;
constexpr int GRADIENT_CAP = 15;
constexpr int COST_UNIT = 4;  // The largest distance, 24 bits and 30 levels of gradient, then fits in a byte.
constexpr int STRIP_HEIGHT = 16;
constexpr int MAX_SHIFT_COUNT = 1024;
constexpr int FIXED_POINT = 16;
constexpr int BARRED = 0xffff;  // Above any sum of costs.

__device__ int clamp(int value, int low, int high) { return min(max(value, low), high); }

__device__ int least_in_warp(int value) {
  for (int lanes = WARP / 2; lanes > 0; lanes /= 2) {
    value = min(value, __shfl_xor_sync(WHOLE_WARP, value, lanes));
  }
  return value;
}

// Census keeps only signs, and on smooth asphalt those hardly change along a row. So each code's spare bits
// take the clipped horizontal Sobel gradient. One thread for each pixel.
extern "C" __global__ void add_gradients(const unsigned char* __restrict__ image, int width, int height,
                                         unsigned* __restrict__ codes) {
  const int x = blockIdx.x * blockDim.x + threadIdx.x;
  const int y = blockIdx.y * blockDim.y + threadIdx.y;
  if (x < 1 || x >= width - 1 || y < 1 || y >= height - 1) return;

  const auto across = [&](int row) { return image[row * width + x + 1] - image[row * width + x - 1]; };
  const int gradient = clamp(across(y - 1) + 2 * across(y) + across(y + 1), -GRADIENT_CAP, GRADIENT_CAP);
  codes[y * width + x] |= (gradient + GRADIENT_CAP) << CODE_BITS;
}

__device__ int distance(unsigned left, unsigned right) {
  return __popc((left ^ right) % (1 << CODE_BITS)) + abs(int(left >> CODE_BITS) - int(right >> CODE_BITS));
}

// The mean distance over a window; the nearest defined code stands in for one that is not.
// One thread for each column and shift, sliding down a strip of rows.
extern "C" __global__ void window_costs(const unsigned* __restrict__ left, const unsigned* __restrict__ right,
                                        int width, int height, int first_column, int columns, int min_shift,
                                        int shift_count, int block_size, unsigned char* __restrict__ costs) {
  const int cell = blockIdx.x * blockDim.x + threadIdx.x;
  if (cell >= columns * shift_count) return;
  const int x = first_column + cell / shift_count, shift = min_shift + cell % shift_count;
  const int radius = block_size / 2, area = (2 * radius + 1) * (2 * radius + 1);

  const auto defined = [](int at, int size) { return clamp(at, CENSUS_RADIUS, size - 1 - CENSUS_RADIUS); };
  const auto row_distance = [&](int y) {
    const int row = defined(y, height) * width;
    int sum = 0;
    for (int column = x - radius; column <= x + radius; ++column) {
      sum += distance(left[row + defined(column, width)], right[row + defined(column - shift, width)]);
    }
    return sum;
  };

  const int top = blockIdx.y * STRIP_HEIGHT;
  int sum = 0;
  for (int y = top - radius; y < top + radius; ++y) sum += row_distance(y);
  for (int y = top; y < min(top + STRIP_HEIGHT, height); ++y) {
    sum += row_distance(y + radius);
    costs[(long long)y * columns * shift_count + cell] = (sum * COST_UNIT + area / 2) / area;
    sum -= row_distance(y - radius);
  }
}

// One direction's path costs, stored in `sums` or added to them. One warp, a whole block, walks each path:
// it begins at pixel `first_pixel + path * path_stride` of the volume, and moves by `step` pixels.
extern "C" __global__ void add_paths(const unsigned char* __restrict__ costs, int shift_count,
                                     int first_pixel, int path_stride, int step, int length, int p1, int p2,
                                     int overwrite, unsigned short* __restrict__ sums) {
  // The previous pixel's path costs and this one's, each with a barred cell at both ends.
  __shared__ unsigned short paths[2][MAX_SHIFT_COUNT + 2];
  for (int i = threadIdx.x; i < shift_count + 2; i += WARP) {
    paths[0][i] = paths[1][i] = i == 0 || i > shift_count ? BARRED : 0;
  }

  int pixel = first_pixel + blockIdx.x * path_stride;
  int previous_least = 0;
  for (int walked = 0; walked < length; ++walked, pixel += step) {
    __syncthreads();
    const unsigned short* previous = paths[walked % 2] + 1;
    unsigned short* current = paths[1 - walked % 2] + 1;
    int least = BARRED;
    for (int i = threadIdx.x; i < shift_count; i += WARP) {
      const long long cell = (long long)pixel * shift_count + i;
      const int stay = previous[i], slant = min(int(previous[i - 1]), int(previous[i + 1])) + p1;
      const int cost = costs[cell] + min(min(stay, slant), previous_least + p2) - previous_least;
      current[i] = cost;
      sums[cell] = overwrite ? cost : sums[cell] + cost;
      least = min(least, cost);
    }
    previous_least = least_in_warp(least);
  }
}

struct alignas(4) Winner {
  unsigned short sum;  // BARRED where the winner is not unique.
  short index;
};

// The least sum of each pixel, the smaller shift on a tie. One warp for each pixel.
extern "C" __global__ void pick_winners(const unsigned short* __restrict__ sums, int pixels, int shift_count,
                                        int uniqueness_ratio, Winner* __restrict__ winners) {
  const int pixel = blockIdx.x * blockDim.y + threadIdx.y;
  const unsigned short* own = sums + (long long)min(pixel, pixels - 1) * shift_count;

  int best = BARRED * MAX_SHIFT_COUNT;
  for (int i = threadIdx.x; i < shift_count; i += WARP) best = min(best, own[i] * MAX_SHIFT_COUNT + i);
  best = least_in_warp(best);
  const int sum = best / MAX_SHIFT_COUNT, index = best % MAX_SHIFT_COUNT;

  int rival = BARRED;
  for (int i = threadIdx.x; i < shift_count; i += WARP) {
    if (abs(i - index) >= 2) rival = min(rival, int(own[i]));
  }
  // Noise alone flips many bits of a code, and that floor under both sums makes this test far stricter than
  // it is on intensities. So the ratio counts half.
  const bool unique = least_in_warp(rival) * (200 - uniqueness_ratio) > sum * 200;
  const Winner winner = {(unsigned short)(unique ? sum : BARRED), short(index)};
  if (threadIdx.x == 0 && pixel < pixels) winners[pixel] = winner;
}

// The left-right check: of the left pixels that match one right pixel, the cheapest speaks for it.
__device__ int index_seen_from_right(const Winner* row, int columns, int column, int shift_count) {
  const int origin = column - row[column].index;
  Winner best = {BARRED, 0};
  for (int i = max(-origin, 0); i < min(shift_count, columns - origin); ++i) {
    const Winner claim = row[origin + i];
    if (claim.index == i && claim.sum < best.sum) best = claim;
  }
  return best.index;
}

// The vertex of the parabola through three sums, to the nearest sixteenth of a pixel.
__device__ int fitted_fraction(const unsigned short* sum) {
  const int curvature = max(sum[-1] + sum[1] - 2 * sum[0], 1);
  return ((sum[-1] - sum[1] + curvature) * FIXED_POINT + curvature) / (2 * curvature) - FIXED_POINT / 2;
}

// One thread for each pixel of the image.
extern "C" __global__ void check_and_fit(const unsigned short* __restrict__ sums,
                                         const Winner* __restrict__ winners, int width, int height,
                                         int first_column, int columns, int min_shift, int shift_count,
                                         int tolerance, short* __restrict__ shifts) {
  const int x = blockIdx.x * blockDim.x + threadIdx.x;
  const int y = blockIdx.y * blockDim.y + threadIdx.y;
  if (x >= width || y >= height) return;

  int shift = (min_shift - 1) * FIXED_POINT;
  const int column = x - first_column, pixel = y * columns + column;
  if (column >= 0 && column < columns && winners[pixel].sum != BARRED) {
    const int index = winners[pixel].index;
    const int from_right = index_seen_from_right(winners + y * columns, columns, column, shift_count);
    if (abs(from_right - index) <= tolerance) {
      shift = (min_shift + index) * FIXED_POINT;
      if (index > 0 && index < shift_count - 1) {
        shift += fitted_fraction(sums + (long long)pixel * shift_count + index);
      }
    }
  }
  shifts[y * width + x] = shift;
}

// The 3x3 median with which OpenCV's StereoSGBM also ends. One thread for each pixel.
extern "C" __global__ void median(const short* __restrict__ shifts, int width, int height,
                                  short* __restrict__ smoothed) {
  const int x = blockIdx.x * blockDim.x + threadIdx.x;
  const int y = blockIdx.y * blockDim.y + threadIdx.y;
  if (x >= width || y >= height) return;

  int sorted[9];
#pragma unroll
  for (int i = 0; i < 9; ++i) {
    sorted[i] = shifts[clamp(y + i / 3 - 1, 0, height - 1) * width + clamp(x + i % 3 - 1, 0, width - 1)];
#pragma unroll
    for (int j = i; j > 0; --j) {
      const int lower = min(sorted[j - 1], sorted[j]);
      sorted[j] = max(sorted[j - 1], sorted[j]);
      sorted[j - 1] = lower;
    }
  }
  smoothed[y * width + x] = sorted[4];
}

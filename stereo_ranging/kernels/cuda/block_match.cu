// Dense block matching, with the prefilter, tests and rounding of OpenCV's StereoBM.
//
// A thread block takes a tile through every shift. It sums each column of the window once, in shared memory,
// and each thread slides along a run of pixels whose best matches stay in registers: there is no cost volume.

constexpr int TILE_WIDTH = 128;  // Also the number of threads.
constexpr int TILE_HEIGHT = 8;
constexpr int RUN = TILE_HEIGHT;  // Pixels for each thread, side by side.
constexpr int RUNS_IN_ROW = TILE_WIDTH / RUN;
constexpr int MAX_BLOCK_SIZE = 255;
constexpr int FIXED_POINT = 16;
constexpr int UNSEEN = 1 << 30;

// The horizontal Sobel gradient, clipped to [-cap, cap] and raised by `cap`.
extern "C" __global__ void prefilter(const unsigned char* __restrict__ image, int width, int height, int cap,
                                     unsigned char* __restrict__ filtered) {
  const int x = blockIdx.x * blockDim.x + threadIdx.x;
  const int y = blockIdx.y * blockDim.y + threadIdx.y;
  if (x >= width || y >= height) return;

  int gradient = 0;
  if (x > 0 && x < width - 1 && height > 1) {
    const unsigned char* middle = image + y * width + x;
    const unsigned char* upper = y > 0 ? middle - width : middle + width;
    const unsigned char* lower = y < height - 1 ? middle + width : middle - width;
    gradient = upper[1] - upper[-1] + 2 * (middle[1] - middle[-1]) + lower[1] - lower[-1];
  }
  filtered[y * width + x] = min(max(gradient, -cap), cap) + cap;
}

// Follows one pixel's costs as the shifts go by, from the largest to the smallest.
struct Winner {
  int shift = 0, cost = UNSEEN;
  int above = UNSEEN, below = UNSEEN;  // The costs one shift to each side.
  int rival = UNSEEN;                  // The least cost at least two shifts away.
  int latest = UNSEEN, least_earlier = UNSEEN;

  __device__ void see(int new_shift, int new_cost) {
    if (new_cost < cost) {
      shift = new_shift;
      cost = new_cost;
      above = latest;
      below = UNSEEN;
      rival = least_earlier;
    } else if (new_shift == shift - 1) {
      below = new_cost;
    } else {
      rival = min(rival, new_cost);
    }
    least_earlier = min(least_earlier, latest);
    latest = new_cost;
  }

  __device__ bool is_unique(int ratio) const { return ratio <= 0 || rival > cost + cost * ratio / 100; }

  // A V through the three costs, in 256ths of a pixel and then in sixteenths.
  __device__ int fixed_point_shift() const {
    const bool between = above != UNSEEN && below != UNSEEN;
    const int steepness = between ? max(above, below) - cost : 0;
    const int fraction = steepness == 0 ? 0 : (below - above) * 128 / steepness;
    return (shift * 256 + fraction + 15) >> 4;
  }
};

struct Tile {
  int x, y;  // Its first pixel in the image.
  int image_width, radius;
  // The part of the image in which every shift can be read. Reads beyond it are clamped; no answer uses them.
  int first_column, last_column, last_row;
  int run_column, run_row;  // This thread's first pixel in the tile.

  // Whether any pixel of a rectangle has room for its window.
  __device__ bool has_room(int left, int top, int width, int height) const {
    return max(left, first_column + radius) <= min(left + width - 1, last_column - radius) &&
           max(top, radius) <= min(top + height - 1, last_row - radius);
  }
};

using ColumnSums = unsigned short[TILE_HEIGHT][TILE_WIDTH + MAX_BLOCK_SIZE - 1];

// Sums `difference(pixel)` over the window of each pixel in this thread's run. Every thread calls it.
template <typename Difference>
__device__ void sum_windows(const Tile& tile, Difference difference, ColumnSums& columns, int (&sums)[RUN]) {
  for (int i = threadIdx.x; i < TILE_WIDTH + 2 * tile.radius; i += TILE_WIDTH) {
    const int column = min(max(tile.x - tile.radius + i, tile.first_column), tile.last_column);
    const auto at = [&](int row) {
      return difference(min(max(tile.y + row, 0), tile.last_row) * tile.image_width + column);
    };
    int sum = 0;
    for (int row = -tile.radius; row < tile.radius; ++row) sum += at(row);
    for (int row = 0; row < TILE_HEIGHT; ++row) {
      sum += at(row + tile.radius);
      columns[row][i] = sum;
      sum -= at(row - tile.radius);
    }
  }
  __syncthreads();

  int sum = 0;
  for (int i = 0; i < 2 * tile.radius; ++i) sum += columns[tile.run_row][tile.run_column + i];
#pragma unroll
  for (int i = 0; i < RUN; ++i) {
    sum += columns[tile.run_row][tile.run_column + i + 2 * tile.radius];
    sums[i] = sum;
    sum -= columns[tile.run_row][tile.run_column + i];
  }
  __syncthreads();  // The next call overwrites the columns.
}

// Takes prefiltered images. A pixel has an answer only where its whole window fits at every shift.
extern "C" __global__ void block_match(const unsigned char* __restrict__ left,
                                       const unsigned char* __restrict__ right, int width, int height,
                                       int min_shift, int max_shift, int block_size, int cap,
                                       int texture_threshold, int uniqueness_ratio,
                                       short* __restrict__ shifts) {
  __shared__ ColumnSums columns;
  Tile tile;
  tile.x = blockIdx.x * TILE_WIDTH;
  tile.y = blockIdx.y * TILE_HEIGHT;
  tile.image_width = width;
  tile.radius = block_size / 2;
  tile.first_column = max(max_shift, 0);
  tile.last_column = width - 1 + min(min_shift, 0);
  tile.last_row = height - 1;
  tile.run_column = threadIdx.x % RUNS_IN_ROW * RUN;
  tile.run_row = threadIdx.x / RUNS_IN_ROW;

  Winner winners[RUN];
  int textures[RUN] = {};
  if (tile.has_room(tile.x, tile.y, TILE_WIDTH, TILE_HEIGHT)) {
    for (int shift = max_shift; shift >= min_shift; --shift) {
      const auto mismatch = [=](int pixel) { return abs(left[pixel] - right[pixel - shift]); };
      int costs[RUN];
      sum_windows(tile, mismatch, columns, costs);
#pragma unroll
      for (int i = 0; i < RUN; ++i) winners[i].see(shift, costs[i]);
    }
    const auto gradient = [=](int pixel) { return abs(left[pixel] - cap); };
    sum_windows(tile, gradient, columns, textures);
  }

#pragma unroll
  for (int i = 0; i < RUN; ++i) {
    const int x = tile.x + tile.run_column + i, y = tile.y + tile.run_row;
    if (x >= width || y >= height) continue;
    const bool valid = tile.has_room(x, y, 1, 1) && textures[i] >= texture_threshold &&
                       winners[i].is_unique(uniqueness_ratio);
    shifts[y * width + x] = valid ? winners[i].fixed_point_shift() : (min_shift - 1) * FIXED_POINT;
  }
}

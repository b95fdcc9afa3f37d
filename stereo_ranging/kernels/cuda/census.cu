// The 5x5 census transform. A thread block loads its tile and halo into shared memory, and reduces the image
// as it loads, so a lower resolution needs no separate resize.

constexpr int TILE_WIDTH = 32;
constexpr int TILE_HEIGHT = 8;
constexpr int RADIUS = 2;
constexpr int PATCH_WIDTH = TILE_WIDTH + 2 * RADIUS;
constexpr int PATCH_HEIGHT = TILE_HEIGHT + 2 * RADIUS;
constexpr unsigned SENTINEL = 1;
constexpr unsigned UNDEFINED = 0;

__device__ int square_mean(const unsigned char* corner, int image_width, int scale) {
  if (scale == 1) return *corner;  // Spares the common case a division.
  int sum = 0;
  for (int row = 0; row < scale; ++row) {
    for (int column = 0; column < scale; ++column) sum += corner[row * image_width + column];
  }
  return (sum + scale * scale / 2) / (scale * scale);
}

// `width` and `height` are those of the reduced image.
extern "C" __global__ void census(const unsigned char* __restrict__ image, int image_width, int scale,
                                  unsigned* __restrict__ codes, int width, int height) {
  __shared__ unsigned char patch[PATCH_HEIGHT][PATCH_WIDTH];
  const int tile_x = blockIdx.x * TILE_WIDTH;
  const int tile_y = blockIdx.y * TILE_HEIGHT;

  const int thread = threadIdx.y * TILE_WIDTH + threadIdx.x;
  for (int i = thread; i < PATCH_WIDTH * PATCH_HEIGHT; i += TILE_WIDTH * TILE_HEIGHT) {
    const int row = i / PATCH_WIDTH, column = i % PATCH_WIDTH;
    const int x = tile_x + column - RADIUS, y = tile_y + row - RADIUS;
    if (x >= 0 && x < width && y >= 0 && y < height) {
      patch[row][column] = square_mean(image + (y * image_width + x) * scale, image_width, scale);
    }
  }
  __syncthreads();

  const int x = tile_x + threadIdx.x, y = tile_y + threadIdx.y;
  if (x >= width || y >= height) return;
  unsigned code = UNDEFINED;
  if (x >= RADIUS && x < width - RADIUS && y >= RADIUS && y < height - RADIUS) {
    const int centre = patch[threadIdx.y + RADIUS][threadIdx.x + RADIUS];
    code = SENTINEL;
    for (int row = 0; row <= 2 * RADIUS; ++row) {
      for (int column = 0; column <= 2 * RADIUS; ++column) {
        code = code << 1 | (patch[threadIdx.y + row][threadIdx.x + column] > centre);
      }
    }
  }
  codes[y * width + x] = code;
}

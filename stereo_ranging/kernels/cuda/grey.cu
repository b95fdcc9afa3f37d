// A BGR or grey image as grey, reduced by a whole factor. One thread for each pixel of the result.

__device__ int grey_level(const unsigned char* pixel, int channels) {
  if (channels == 1) return pixel[0];
  return (3735 * pixel[0] + 19235 * pixel[1] + 9798 * pixel[2] + 16384) >> 15;  // BT.601, as OpenCV rounds it
}

extern "C" __global__ void grey(const unsigned char* __restrict__ image, int image_width, int channels,
                                int scale, unsigned char* __restrict__ reduced, int width, int height) {
  const int x = blockIdx.x * blockDim.x + threadIdx.x;
  const int y = blockIdx.y * blockDim.y + threadIdx.y;
  if (x >= width || y >= height) return;

  int sum = 0;
  for (int row = y * scale; row < (y + 1) * scale; ++row) {
    for (int column = x * scale; column < (x + 1) * scale; ++column) {
      sum += grey_level(image + (row * image_width + column) * channels, channels);
    }
  }
  reduced[y * width + x] = (sum + scale * scale / 2) / (scale * scale);
}

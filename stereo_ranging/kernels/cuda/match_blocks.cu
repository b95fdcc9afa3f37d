// Census template matching. One thread block serves one query block: its threads share the candidates, a
// reduction picks the winner, and the sub-pixel fit and the backward pass follow in the same launch.

constexpr int THREADS = 128;
constexpr int CENSUS_RADIUS = 2;
constexpr int NO_COST = -1;
constexpr int FAR_AWAY = 1 << 30;

struct alignas(8) Point {
  int x, y;
};

// The fields of BlockMatches, in their order.
struct Match {
  int shift, row_shift, cost, cost_below, cost_above, rival_cost, return_error;
  float subpixel_shift;
};

// A cost above a candidate's index, so that the least rank is the least cost and ties go to the earlier one.
using Rank = long long;
constexpr Rank UNRANKED = 0x7fffffffffffffff;

__device__ Rank rank_of(int cost, int candidate) { return Rank(cost) << 32 | candidate; }
__device__ int cost_of(Rank rank) { return rank == UNRANKED ? NO_COST : int(rank >> 32); }
__device__ int candidate_of(Rank rank) { return int(rank & 0xffffffff); }

// Every thread of the block calls this, and each gets the least of their values.
__device__ long long least_in_block(long long value) {
  __shared__ long long values[THREADS];
  values[threadIdx.x] = value;
  __syncthreads();
  for (int half = THREADS / 2; half > 0; half /= 2) {
    if (threadIdx.x < half) values[threadIdx.x] = min(values[threadIdx.x], values[threadIdx.x + half]);
    __syncthreads();
  }
  const long long least = values[0];
  __syncthreads();  // The next call overwrites it.
  return least;
}

struct Query {
  const Point* points;
  int count;
  int width;
  // How far the points can move each way and all stay on defined codes.
  int room_left, room_right, room_up, room_down;

  __device__ bool has_codes() const {
    return count > 0 && min(min(room_left, room_right), min(room_up, room_down)) >= 0;
  }

  // The summed Hamming distance. The caller moves an image's pointer to move the points in that image.
  __device__ int cost(const unsigned* left, const unsigned* right) const {
    int sum = 0;
    for (int i = 0; i < count; ++i) {
      const Point point = points[i];
      const int pixel = point.y * width + point.x;
      sum += __popc(left[pixel] ^ right[pixel]);
    }
    return sum;
  }
};

__device__ Query measure_query(const Point* points, int count, int width, int height) {
  int left = FAR_AWAY, right = FAR_AWAY, up = FAR_AWAY, down = FAR_AWAY;
  for (int i = threadIdx.x; i < count; i += THREADS) {
    const Point point = points[i];
    left = min(left, point.x);
    right = min(right, width - 1 - point.x);
    up = min(up, point.y);
    down = min(down, height - 1 - point.y);
  }
  Query query = {points, count, width};
  query.room_left = least_in_block(left) - CENSUS_RADIUS;
  query.room_right = least_in_block(right) - CENSUS_RADIUS;
  query.room_up = least_in_block(up) - CENSUS_RADIUS;
  query.room_down = least_in_block(down) - CENSUS_RADIUS;
  return query;
}

struct Shifts {
  int first, count;
};

__device__ Shifts shifts_between(int first, int last) { return {first, max(last - first + 1, 0)}; }

// Candidates count along the shifts of the first row shift, then of the next: the order of the tie-break.
__device__ Rank search_forward(const Query& query, const unsigned* left, const unsigned* right, Shifts shifts,
                               const int* row_shifts, int row_count) {
  Rank best = UNRANKED;
  for (int candidate = threadIdx.x; candidate < row_count * shifts.count; candidate += THREADS) {
    const int row_shift = row_shifts[candidate / shifts.count];
    const int shift = shifts.first + candidate % shifts.count;
    if (row_shift < -query.room_up || row_shift > query.room_down) continue;
    best = min(best, rank_of(query.cost(left, right + row_shift * query.width - shift), candidate));
  }
  return least_in_block(best);
}

// Costs the winning row again. Keeping every cost from the search would put a limit on its size.
__device__ void cost_neighbours(const Query& query, const unsigned* left, const unsigned* right_row,
                                Shifts shifts, Match& match) {
  Rank below = UNRANKED, above = UNRANKED, rival = UNRANKED;
  for (int shift = shifts.first + threadIdx.x; shift < shifts.first + shifts.count; shift += THREADS) {
    const Rank rank = rank_of(query.cost(left, right_row - shift), 0);
    if (shift == match.shift - 1) below = rank;
    if (shift == match.shift + 1) above = rank;
    if (abs(shift - match.shift) >= 2) rival = min(rival, rank);
  }
  match.cost_below = cost_of(least_in_block(below));
  match.cost_above = cost_of(least_in_block(above));
  match.rival_cost = cost_of(least_in_block(rival));
}

// Seeks the matched right codes in the left image. Returns how far from the query's own place they are found.
__device__ int search_backward(const Query& query, const unsigned* left, const unsigned* matched,
                               Shifts errors) {
  Rank best = UNRANKED;
  for (int candidate = threadIdx.x; candidate < errors.count; candidate += THREADS) {
    best = min(best, rank_of(query.cost(left + errors.first + candidate, matched), candidate));
  }
  return errors.first + candidate_of(least_in_block(best));
}

__device__ float fitted_fraction(const Match& match, bool v_fit) {
  const int below = match.cost_below, above = match.cost_above;
  if (below == NO_COST || above == NO_COST) return 0;
  const int steepness = v_fit ? max(below, above) - match.cost : below + above - 2 * match.cost;
  return steepness == 0 ? 0 : float(below - above) / float(2 * steepness);
}

extern "C" __global__ void match_blocks(const unsigned* __restrict__ left, const unsigned* __restrict__ right,
                                        int width, int height, const Point* __restrict__ points,
                                        const int* __restrict__ starts, int min_shift, int max_shift,
                                        const int* __restrict__ row_shifts, int row_count, int v_fit,
                                        Match* __restrict__ matches) {
  const int start = starts[blockIdx.x];
  const Query query = measure_query(points + start, starts[blockIdx.x + 1] - start, width, height);
  const Shifts shifts = shifts_between(max(min_shift, -query.room_right), min(max_shift, query.room_left));
  Match match = {0, 0, NO_COST, NO_COST, NO_COST, NO_COST, 0, 0};

  // Both conditions are the same for every thread of the block, so all of them reach the same barriers.
  Rank best = UNRANKED;
  if (query.has_codes()) best = search_forward(query, left, right, shifts, row_shifts, row_count);
  if (best != UNRANKED) {
    match.cost = cost_of(best);
    match.shift = shifts.first + candidate_of(best) % shifts.count;
    match.row_shift = row_shifts[candidate_of(best) / shifts.count];

    const unsigned* right_row = right + match.row_shift * width;
    cost_neighbours(query, left, right_row, shifts, match);
    match.subpixel_shift = match.shift + fitted_fraction(match, v_fit);

    const Shifts errors = shifts_between(max(min_shift - match.shift, -query.room_left),
                                         min(max_shift - match.shift, query.room_right));
    match.return_error = search_backward(query, left, right_row - match.shift, errors);
  }
  if (threadIdx.x == 0) matches[blockIdx.x] = match;
}

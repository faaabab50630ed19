// Which groups of points matter to which cubes of a lattice. tiles.go says what each function does.

// Each cube has a run of n bounds, rounded up to eights.
INLINE void reach_as(REACH_ARGS) {
  const int padded = (n + 7) / 8 * 8;
  double *lanes = out + count * padded; // ten runs, as in a slab
  for (int j = 0; j < padded; j++) {
    const double *from = (const double *)&groups[ids[j < n ? j : 0]].plane;
    _Pragma("GCC unroll 10") for (int q = 0; q < 10; q++) lanes[q * padded + j] = from[q];
  }
  const double *centre = lanes;
  const double *half = lanes + 3 * padded;
  const double *slope = lanes + 6 * padded;
  const double *top = lanes + 9 * padded;
  for (slab *cube = cubes; cube < cubes + count; cube++, out += padded) {
    if (aim) {
      vec nearest = splat(INFINITY), which = {0};
      for (int j = 0; j < padded; j += W) {
        vec d2 = {0};
        AXES(a, dim) {
          const vec d = (load(centre + a * padded + j) - cube->centre[a]) - load(slope + a * padded + j) * (0.5 / rate);
          d2 += d * d;
        }
        which = choose(d2 < nearest, load(lane_numbers) + j, which);
        nearest = v_min(d2, nearest);
      }
      const int j = (int)-largest(choose(nearest == -largest(-nearest), -which, splat(-padded)));
      // Past that group's midpoints, as on the way to an outlier, its Gaussian's own fall adds to the slope.
      AXES(a, dim) {
        const int at = a * padded + (j < n ? j : 0);
        const double d = (centre[at] - cube->centre[a]) - slope[at] * (0.5 / rate);
        const double past = fabs(d) - half[at] - cube->half[a];
        cube->slope[a] = slope[at] + (past > 0 ? 2 * rate * copysign(past, d) : 0);
      }
    }
    const slab own = *cube; // no store to out can change a copy, so it stays in the registers
    vec highest = splat(-INFINITY);
    for (int j = 0; j < padded; j += W) {
      vec bound = load(top + j);
      AXES(a, dim) {
        bound += coupled(load(centre + a * padded + j) - own.centre[a], load(slope + a * padded + j),
                         load(half + a * padded + j), splat(own.slope[a]), splat(own.half[a]), rate);
      }
      store(out + j, bound);
      highest = v_max(highest, bound);
    }
    cube->top = largest(highest);
  }
}

TARGET static void reach(REACH_ARGS) {
  if (dim == 3) reach_as(3, rate, groups, ids, n, cubes, count, aim, out);
  else reach_as(dim, rate, groups, ids, n, cubes, count, aim, out);
}

TARGET static void weigh(WEIGH_ARGS) {
  vec flat[GROUP_POINTS / W];
  vec highest = splat(-INFINITY);
  vec sum = {0};
  const int vectors = (g->hi - g->lo + W - 1) / W;
  for (int v = 0; v < vectors; v++) {
    const int j = g->lo + v * W;
    vec value = load_run(f, j, count);
    AXES(a, dim) value -= g->plane.slope[a] * (load_run(y + a * count, j, count) - g->plane.centre[a]);
    flat[v] = choose(load(lane_numbers) < (double)(g->hi - j), value, splat(-INFINITY));
    highest = v_max(highest, flat[v]);
  }
  const double top = g->plane.top = largest(highest);
  if (top == -INFINITY) return;
  for (int v = 0; v < vectors; v++) sum += rough_exp(flat[v] - top);
  g->plane.top += log(total(sum));
}

TARGET static int sift_groups(SIFT_ARGS) {
  vec above = {0}, below = {0};
  int found = 0;
  for (int j = 0; j < n; j += W) {
    const vec bound = choose(load(lane_numbers) < (double)(n - j), load(bounds + j), splat(-INFINITY));
    float spare[W];
    above += keep(bound > least, rough_exp(bound - top));
    below += keep(bound <= least, rough_exp(bound - least));
    found += v_append(kept + found, spare, ids + j, bound, v_any_less(splat(least), bound));
  }
  sums[0] = total(above);
  sums[1] = total(below);
  return found;
}

TARGET static int charge(CHARGE_ARGS) {
  int found = 0;
  for (int j = 0; j < n; j += W) {
    const vec bound = choose(load(lane_numbers) < (double)(n - j), load(bounds + j), splat(-INFINITY));
    const vec loss = rough_exp(v_min(bound + choose(bound > least, splat(if_kept), splat(if_dropped)),
                                     splat(LOG_SPOILT)));
    const bits units = (bits)(loss + (ROUND + 1)) - (bits)splat(ROUND); // rounded up
    float spare[W];
    for (int lane = 0; lane < W && j + lane < n; lane++) lost[ids[j + lane]] += units[lane];
    found += v_append(kept + found, spare, ids + j, bound, v_any_less(splat(least), bound));
  }
  return found;
}

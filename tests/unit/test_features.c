// What hides between nodes and between steps, against closed forms.
#include "tests/unit/support.h"

// The prediction at one place, with the parameter p at 1.
static double predicted(Arena *arena, const char *model, const char *at, const char *predict) {
  const char *failure = NULL,
             *yaml = arena_format(arena,
                                  "parameters: {p: 'normal(1, 1)'}\nmodel: {%s}\n"
                                  "observations: {g: {file: data.csv, columns: {value: v}, at: "
                                  "{%s}, predict: '%s', noise: normal(1)}}",
                                  model, at, predict);
  Likelihood *likelihood = load_posterior(arena, yaml, "v\n0\n")->likelihood;
  expect_ok(likelihood_predict(likelihood, &failure));
  expect(!failure, "%s: %s", model, failure);
  return likelihood->predictions[0];
}

static void expect_u(Arena *arena, const char *model, const char *at, double wanted, double share) {
  double value = predicted(arena, model, at, "u");
  expect(fabs(value - wanted) <= share * fabs(wanted), "%s gives %.12g, not %.12g", model, value,
         wanted);
}

// One of many ways to write a feature in s, around c and w wide, whose integral is 1.
static const char *random_spike(Arena *arena, Stream *stream, const char *s, double c, double w) {
  const char *z = arena_format(arena, "((%s - %.17g * p) / %.17g)", s, c, w);
  static const char *const forms[][3] = {
      {"(abs(", ") < 0.5)", NULL},
      {"(", " > -0.5 && ", " <= 0.5)"},
      {"(", "^2 < 0.25 ? 1 : 0)", NULL},
      {"((sign(", " + 0.5) - sign(", " - 0.5)) / 2)"},
      {"(floor(", " + 0.5) == 0)", NULL},
      {"max(0, 1 - abs(", "))", NULL},
      {"exp(-pi * ", "^2)", NULL},
      {"((tanh(9 * (", " + 0.5)) - tanh(9 * (", " - 0.5))) / 2)"}};
  const char *const *form = forms[stream_below(stream, COUNT_OF(forms))];
  return arena_format(arena, "(%s%s%s%s%s / %.17g)", form[0], z, form[1], form[2] ? z : "",
                      form[2] ? form[2] : "", w);
}

static double random_width(Stream *stream, double widest) {
  return widest * pow(1e-4, stream_uniform(stream));
}

static void random_layers_add_their_resistance(void **state) {
  for (int k = 0; k < 60; k++) {
    Stream stream = stream_create(2, STREAM_SIMULATION, k);
    const char *spike = random_spike(*state, &stream, "x", 0.2 + 0.6 * stream_uniform(&stream),
                                     random_width(&stream, 0.02));
    expect_u(
        *state,
        arena_format(
            *state,
            "type: pde, domain: {x: [0, 1], cells: 20}, equations: {u: {diffusion: '1 / (1 + %s)', "
            "boundary: {x_min: {value: 0}, x_max: {flux: 1}}}}",
            spike),
        "x: 1", 2, 1e-3);
  }
}

// With the far side held at 0, the mean of u over the near side is the source's distance from it.
// Strong diffusion along that side levels it.
static void random_sources_keep_their_total_and_their_place(void **state) {
  for (int k = 0; k < 60; k++) {
    Stream stream = stream_create(3, STREAM_SIMULATION, k);
    int dimension = k % 10 ? 1 + k % 2 : 3;
    double place = 0.2 + 0.6 * stream_uniform(&stream);
    const char *source = random_spike(*state, &stream, "x", place, random_width(&stream, 0.05));
    for (int axis = 1; axis < dimension; axis++)
      source = arena_format(*state, "%s * %s", source,
                            random_spike(*state, &stream, axis == 1 ? "y" : "z",
                                         0.2 + 0.6 * stream_uniform(&stream),
                                         random_width(&stream, 0.05)));
    expect_u(
        *state,
        arena_format(*state,
                     "type: pde, domain: {x: [0, 1], %s cells: 7}, equations: {u: {diffusion: %s, "
                     "source: '%s', boundary: {x_max: {value: 0}}}}",
                     (const char *[]){"", "y: [0, 1],", "y: [0, 1], z: [0, 1],"}[dimension - 1],
                     (const char *[]){"1", "[1, 1e3]", "[1, 1e3, 1e3]"}[dimension - 1], source),
        (const char *[]){"x: 0", "x: 0, y: 0.5", "x: 0, y: 0.5, z: 0.5"}[dimension - 1], 1 - place,
        3e-3);
  }
}

static void random_pulses_are_felt_on_any_clock(void **state) {
  for (int k = 0; k < 80; k++) {
    Stream stream = stream_create(4, STREAM_SIMULATION, k);
    double zero = k % 2 ? 1.7e9 : 0, when = 10 + 80 * stream_uniform(&stream),
           width = fmax(random_width(&stream, 0.1), zero ? 2e-3 : 0);
    expect_u(*state,
             arena_format(*state,
                          "type: ode, time: {start: %.17g}, equations: {u: {rate: '%s - u / 100'}}",
                          zero, random_spike(*state, &stream, "t", zero + when, width)),
             arena_format(*state, "t: %.17g", zero + 100), exp((when - 100) / 100), 1e-3);
  }
}

#define MIXED                                                                                      \
  "type: pde, domain: {x: [0, 1], y: [0, 1], cells: 5}, time: {rtol: 1e-7}, equations: {u: "       \
  "{diffusion: 50, "

// Strong diffusion levels each total.
static void totals_are_kept(void **state) {
  const struct {
    const char *model;
    double value;
  } cases[] = {
      {MIXED "storage: 1, initial: '(x - 0.33)^2 + (y - 0.41)^2 < 0.02^2'}}", M_PI * 4e-4},
      {MIXED "storage: 1, initial: 'x < 0.4'}}", 0.4},
      {MIXED "storage: 'x < 0.4 ? 1 : 10', initial: 'x < 0.4'}}", 0.4 / 6.4},
      {MIXED "content: '(x < 0.47 ? 1 : 10) * u', initial: 'x < 0.47'}}", 0.47 / 5.77},
      {MIXED "storage: 1, initial: 'x + 2 * y < 0.77'}}", 0.77 * 0.77 / 4},
      {MIXED "storage: '1 + 1e3 * (abs(x - 0.47) < 5e-4)', source: 't < 1'}}", 0.5},
      {MIXED "storage: 1, boundary: {y_max: {flux: '(t < 1) * (abs(x - 0.31) < 1e-3)'}}}}", 2e-3},
      {MIXED "storage: 1, source: '(t < 1) * (abs(x - 0.1 - t / 2) < 1e-3)'}}", 2e-3},
      {MIXED "storage: 1, source: '1 - 1e5 * (abs(x - 0.4) < 1e-4) * u'}}", 0.05}};
  for (int k = 0; k < COUNT_OF(cases); k++)
    expect_u(*state, cases[k].model, "x: 0.4, y: 0.5, t: 3", cases[k].value, 1e-3);
}

static void a_moving_interface_moves_the_solution_smoothly(void **state) {
  for (int k = 0; k <= 10; k++) {
    double a = 1.5 + 0.013 * k;
    expect_u(*state,
             arena_format(*state,
                          "type: pde, domain: {x: [1, 2], cells: 10}, equations: {u: "
                          "{diffusion: 'x < %.17g * p ? 1 : 0.1', "
                          "boundary: {x_min: {value: 0}, x_max: {flux: 1}}}}",
                          a),
             "x: 2", a - 1 + 10 * (2 - a), 1e-9);
  }
}

static void layers_in_a_box_conduct_across_and_along_as_they_should(void **state) {
  const char *model = "type: pde, domain: {x: [0, 1], y: [0, 1], cells: 5}, equations: {u: "
                      "{diffusion: 'abs(x - 0.5) < 5e-4 ? 1e-3 : 1', "
                      "boundary: {x_min: {value: 0}, x_max: {flux: 1}}}}";
  expect_u(*state, model, "x: 1, y: 0.3", 1.999, 1e-9);
  // A channel that doubles the conductance halves the slope, far from where the flux enters.
  model = "type: pde, domain: {x: [0, 20], y: [0, 1], cells: [40, 5]}, equations: {u: {diffusion: "
          "'abs(y - 0.5) < 5e-4 ? 1001 : 1', "
          "boundary: {x_min: {value: 0}, x_max: {flux: 1}}}}";
  expect_u(*state, model, "x: 2, y: 0.3", 1, 1e-8);
}

static void a_latent_heat_is_conserved(void **state) {
  const char *const forms[] = {"storage: '1 + 30 * exp(-pi * ((u - 50) / 0.1)^2) / 0.1'",
                               "storage: '1 + 30 * (u > 50 && u < 50.01) / 0.01'",
                               "storage: '1 + 225 * max(0, 1 - ((u - 50) / 0.1)^2)'",
                               "content: 'u + 30 * min(max((u - 50 - x) / 0.1, 0), 1)'"};
  for (int k = 0; k < COUNT_OF(forms); k++)
    expect_u(*state,
             arena_format(*state,
                          "type: pde, domain: {x: [0, 1], cells: 5}, time: {rtol: 1e-9}, "
                          "equations: {u: {%s, diffusion: 10, initial: 20, "
                          "boundary: {x_min: {flux: 't < 100'}}}}",
                          forms[k]),
             "x: 1, t: 110", 90, 1e-4);
}

// At this tolerance a step stalls on a kink, and leaves rates of 1e66 that must not be followed.
// The solve may fail, but not be wrong.
static void a_stalled_step_does_not_move_the_states(void **state) {
  const char
      *failure = NULL,
      *yaml =
          "parameters: {p: 'normal(1, 1)'}\n"
          "model: {type: pde, domain: {x: [0, 1], cells: 5}, time: {rtol: 1e-11}, equations: {u: {"
          "content: 'u + 30 * min(max((u - 50 - x) / 0.1, 0), 1)', diffusion: 10 * p, initial: 20, "
          "boundary: {x_min: {flux: 't < 100'}}}}}\n"
          "observations: {g: {file: data.csv, columns: {value: v}, at: {x: 1, t: 110}, predict: u, "
          "noise: normal(1)}}";
  Likelihood *likelihood = load_posterior(*state, yaml, "v\n0\n")->likelihood;
  expect_ok(likelihood_predict(likelihood, &failure));
  expect(failure || fabs(likelihood->predictions[0] - 90) < 1e-4, "it gives %g",
         likelihood->predictions[0]);
}

// Even at a loose tolerance, and with a content that depends on another state.
static void a_content_changes_by_what_flows_in(void **state) {
  const char *model = "type: pde, domain: {x: [0, 1], cells: 1}, time: {rtol: 1e-3}, equations: "
                      "{u: {content: u + u^3 + w, source: 2, diffusion: 1}, "
                      "w: {storage: 1, source: cos(t)}}";
  expect_near(predicted(*state, model, "x: 0, t: 7", "u + u^3 + w"), 14, 2e-3);
}

static void switches_of_a_state_are_found(void **state) {
  expect_u(*state,
           "type: ode, equations: {w: {rate: 1}, v: {rate: 0.5, initial: 20}, u: {rate: '(w > "
           "v && w < v + 1e-4) * 5e3'}}",
           "t: 100", 1, 1e-3);
  expect_u(*state, "type: ode, equations: {w: {rate: '-(w > 0)', initial: 2}, u: {rate: 'w > 0'}}",
           "t: 9", 2, 1e-5);
  expect_u(*state, "type: ode, equations: {w: {rate: 1}, u: {rate: '(w > 40) * 5e3'}}", "t: 100",
           3e5, 1);
}

// Barenblatt's solution of du/dt = div(3 u^2 grad u), whose front is at sqrt(12) t^(1/4).
static void a_front_enters_where_nothing_diffuses(void **state) {
  expect_u(*state,
           "type: pde, domain: {x: [0, 8], cells: 80}, time: {start: 1}, equations: {u: "
           "{storage: 1, diffusion: 3 * u^2, initial: 'sqrt(max(1 - x^2 / 12, 0))'}}",
           "x: 5, t: 16", sqrt(1 - 25.0 / 48) / 2, 2e-3);
  // With w = exp(u), this is the heat equation. At first no Gauss point is wet.
  expect_u(*state,
           "type: pde, domain: {x: [0, 6], cells: 120}, equations: {u: {content: exp(u) + 1e-9 "
           "* u, diffusion: exp(u), initial: -150, boundary: {x_min: {value: 0}}}}",
           "x: 1, t: 1", log(erfc(0.5)), 0.02);
}

static void a_fast_flow_does_not_make_the_solution_swing(void **state) {
  const char *model = "type: pde, domain: {x: [0, 1], cells: 10}, equations: {u: {diffusion: %g, "
                      "velocity: 1, boundary: {x_min: {value: 0}, x_max: {value: 1}}}}";
  expect_near(predicted(*state, arena_format(*state, model, 1e-3), "x: 0.9", "u"), 0, 1e-12);
  expect_near(predicted(*state,
                        "type: pde, domain: {x: [0, 1], y: [0, 1], cells: 16}, equations: {u: "
                        "{diffusion: 0.01, velocity: [1, 0], "
                        "boundary: {x_min: {value: 0}, x_max: {value: 1}}}}",
                        "x: 0.9, y: 0.3", "u"),
              0, 1e-12);
  // At a cell Péclet number of 1/2, central differences give powers of 3.
  expect_near(predicted(*state, arena_format(*state, model, 0.1), "x: 0.9", "u"),
              (pow(3, 9) - 1) / (pow(3, 10) - 1), 1e-12);
}

static void multigrid_resolves_a_stripe_of_high_contrast(void **state) {
  expect_u(*state,
           "type: pde, domain: {x: [0, 1], y: [0, 1], cells: 160}, equations: {u: {diffusion: "
           "'abs(x - 0.5) < 0.1 ? 1e10 : 1', "
           "boundary: {x_min: {value: 100}, x_max: {value: 110}}}}",
           "x: 0.5, y: 0.3", 105, 1e-7);
}

static void a_stiff_state_without_storage_is_followed(void **state) {
  expect_u(*state,
           "type: pde, domain: {x: [0, 1], cells: 200}, time: {rtol: 1e-7}, equations: {w: "
           "{storage: 1, source: u - w, initial: 1}, "
           "u: {diffusion: 1e5, source: w - 2 * u}}",
           "x: 0.3, t: 2", exp(-1) / 2, 1e-5);
}

static void a_measurement_at_a_switch_sees_the_formula(void **state) {
  const char *model = "type: pde, domain: {x: [0, 1], cells: 4}, equations: {w: {storage: 1}, u: "
                      "{diffusion: 1, boundary: {all: {value: '%s'}}}}";
  const char *const ones[] = {"t >= 2", "t <= 2", "1 - (t > 2)", "1 - (t < 2)", "floor(t) - 1"};
  for (int k = 0; k < COUNT_OF(ones); k++)
    expect_u(*state, arena_format(*state, model, ones[k]), "x: 0.5, t: 2", 1, 1e-6);
}

SUITE(features, TEST(random_layers_add_their_resistance),
      TEST(random_sources_keep_their_total_and_their_place),
      TEST(random_pulses_are_felt_on_any_clock), TEST(totals_are_kept),
      TEST(a_moving_interface_moves_the_solution_smoothly),
      TEST(layers_in_a_box_conduct_across_and_along_as_they_should),
      TEST(a_latent_heat_is_conserved), TEST(a_stalled_step_does_not_move_the_states),
      TEST(a_content_changes_by_what_flows_in), TEST(switches_of_a_state_are_found),
      TEST(a_front_enters_where_nothing_diffuses),
      TEST(a_fast_flow_does_not_make_the_solution_swing),
      TEST(multigrid_resolves_a_stripe_of_high_contrast),
      TEST(a_stiff_state_without_storage_is_followed),
      TEST(a_measurement_at_a_switch_sees_the_formula))

// A self-contained HTML page whose figures gnuplot draws as inline SVG.
#pragma once

#include "models/input/text/clock.h"
#include "solver/base/buffer.h"

typedef struct {
  Arena *arena;
  Buffer *html;
  Buffer *script; // for gnuplot; the figures are drawn together at the end
  int figures;
} Page;

// Okabe and Ito's palette, which stays distinct under colour blindness.
extern const char *const COLOURS[];

Page page_create(Arena *arena, const char *title);

#define html(page, ...) buffer_format((page)->html, __VA_ARGS__)
#define plot(page, ...) buffer_format((page)->script, __VA_ARGS__)

// Users' text, for the page or for a single-quoted string in the script.
const char *escaped(const Page *page, const char *text);
const char *plot_text(const Page *page, const char *text);

// Places a figure with a plain-text caption, which may be NULL. plot() commands then draw it.
void page_figure(Page *page, int width, int height, const char *caption);

// Labels an axis ("x", "y" or "cb") and sets its range, with ticks that suit it. `length` is in
// pixels.
typedef struct {
  const char *label;
  double low, high;
  bool logarithmic;
} Axis;
void plot_axis(Page *page, const char *name, Axis axis, int length);

// An axis that holds the values with a margin. It is logarithmic if they crowd towards its low end
// over at least this ratio.
Axis axis_around(const char *label, const double *values, size_t count, double least_ratio);

// Draws the figures, and writes the page. Without gnuplot, the page says so in their place.
PetscErrorCode page_write(Page *page, const char *path);

// After plot_axis for x, whose values are times on this clock: puts dates at its ticks.
void plot_dates(Page *page, Axis axis, int length, const Clock *clock);

// Escapes a page's text, runs gnuplot on its script, and puts the SVG figures in their places.
#include "app/report/page.h"

#include "app/system/disk.h"
#include "app/system/terminal.h"
#include "app/system/text.h"
#include "models/input/text/files.h"
#include "solver/base/process.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#define FIGURE_MARK "\x01" // never in escaped text

const char *const COLOURS[] = {"#0072B2", "#D55E00", "#009E73", "#CC79A7",
                               "#E69F00", "#56B4E9", "#000000"};

static const char STYLE[] =
    "body{font:16px/1.5 "
    "system-ui,sans-serif;color:#1a1a1a;background:#fff;max-width:1080px;margin:2em auto;padding:0 "
    "1em}"
    "h1{margin-bottom:.3em;overflow-wrap:anywhere}h2{margin-top:1.8em;border-bottom:1px solid #ddd}"
    "p.aside,figcaption{color:#555;font-size:14px}figcaption{text-align:center;overflow-wrap:"
    "anywhere}"
    ".verdict{border-left:6px solid #009E73;background:#f6f7f8;padding:.6em 1em}"
    ".verdict.caution{border-color:#E69F00}.verdict.fault{border-color:#D55E00}"
    ".verdict h2{margin:.2em 0;border:0}.verdict ul{list-style:none;padding:0;margin:.4em 0}"
    ".verdict li{margin:.35em 0 .35em 4.6em;overflow-wrap:anywhere}.verdict "
    "b{float:left;margin-left:-4.6em}"
    ".scroll{overflow:auto;max-height:36em}table{border-collapse:collapse;font-size:14px;font-"
    "variant-numeric:tabular-nums}"
    "th,td{padding:.2em .8em;text-align:right;border-bottom:1px solid "
    "#e6e6e6}th{position:sticky;top:0;background:#fff}"
    "th:first-child,td:first-child,.text{text-align:left}td.bad{color:#a63d00;font-weight:bold}"
    "td a,td.bad{white-space:nowrap}"
    ".figures{display:flex;flex-wrap:wrap;gap:.6em .5em}figure{margin:0;max-width:100%}"
    "svg{width:100%;height:auto;display:block}svg image{image-rendering:pixelated}"
    "pre{background:#f6f7f8;padding:1em;overflow:auto;font-size:13px}";

Page page_create(Arena *arena, const char *title) {
  Page page = {arena, buffer_create(arena), buffer_create(arena), 0};
  html(&page,
       "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" "
       "content=\"width=device-width\">\n"
       "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
       "'unsafe-inline'; img-src data:\">\n"
       "<title>%s</title><style>%s</style></head><body>\n<h1>%s</h1>\n",
       escaped(&page, title), STYLE, escaped(&page, title));
  plot(&page, "set encoding utf8\n");
  return page;
}

const char *escaped(const Page *page, const char *text) {
  Buffer *result = buffer_create(page->arena);
  for (text = valid_utf8(page->arena, text); *text; text++) {
    const char *entity = *text == '<'    ? "&lt;"
                         : *text == '>'  ? "&gt;"
                         : *text == '&'  ? "&amp;"
                         : *text == '"'  ? "&quot;"
                         : *text == '\'' ? "&#39;"
                                         : NULL;
    if (entity)
      buffer_text(result, entity);
    else if ((unsigned char)*text >= ' ' || *text == '\n' || *text == '\t')
      buffer_append(result, text, 1);
  }
  return result->data;
}

// gnuplot runs what is in backquotes, and does not escape all that it copies into the SVG. The
// characters that mean something to either are replaced by ones that look alike.
const char *plot_text(const Page *page, const char *text) {
  static const char special[] = "'\"`\\@<>&";
  static const char *const alike[] = {"’", "”", "‘", "∖", "＠", "‹", "›", "＆"};
  Buffer *result = buffer_create(page->arena);
  for (text = valid_utf8(page->arena, arena_format(page->arena, "%.60s", text)); *text; text++) {
    if (strchr(special, *text))
      buffer_text(result, alike[strchr(special, *text) - special]);
    else
      buffer_append(result, (unsigned char)*text < ' ' ? " " : text, 1);
  }
  return result->data;
}

void page_figure(Page *page, int width, int height, const char *caption) {
  page->figures++;
  html(page, "<figure style=\"width:%dpx\">", width);
  if (caption) html(page, "<figcaption>%s</figcaption>", escaped(page, caption));
  html(page, FIGURE_MARK "</figure>\n");
  plot(page,
       "unset multiplot\nset output\nreset\nset terminal svg size %d,%d font 'sans-serif,13' "
       "noenhanced rounded\n"
       "set border 3 lc '#555555'\nset tics nomirror out scale 0.6, 0.3\nunset key\n",
       width, height);
}

static const char *stream_text(Arena *arena, int descriptor) {
  File file;
  return read_whole_file(arena, arena_format(arena, "/proc/self/fd/%d", descriptor), 1U << 30U,
                         &file)
             ? ""
             : file.bytes;
}

// The SVG documents, one after another; as many as gnuplot managed.
static const char *draw(const Page *page, const char **complaint) {
  // Unless it is named as a file, gnuplot reads its input a byte at a time.
  static const char *const words[] = {"gnuplot", "--default-settings", "/proc/self/fd/0", NULL};
  Process gnuplot = {.words = words, .timeout = 120};
  for (int k = 0; k < 3; k++) gnuplot.streams[k] = memfd_create("gnuplot", MFD_CLOEXEC);
  const Process *process = process_owned(page->arena, gnuplot);
  *complaint = "its script could not be written";
  if (pwrite(process->streams[0], page->script->data, page->script->size, 0) !=
      (ssize_t)page->script->size)
    return "";
  ProcessResult result = process_run(process);
  *complaint = result.ending == PROCESS_NOT_STARTED
                   ? "it is not installed (on Debian: apt install gnuplot-nox)"
                   : arena_format(page->arena, "it said: %.300s",
                                  stream_text(page->arena, process->streams[2]));
  return stream_text(page->arena, process->streams[1]);
}

// Copies one document as inline SVG, without its namespaces, or the titles that would show as
// tooltips.
static bool inline_svg(const char **documents, Buffer *result) {
  const char *start = strstr(*documents, "<svg"), *end = start ? strstr(start, "</svg>") : NULL;
  const char *box = end ? strstr(start, "viewBox=\"") : NULL;
  if (!box) return false;
  buffer_format(result, "<svg role=\"img\" %.*s>", (int)(strchr(box + 9, '"') + 1 - box), box);
  for (start = strchr(box, '>') + 1; start < end;) {
    const char *title = memmem(start, (size_t)(end - start), "<title>", 7),
               *close = title ? strstr(title, "</title>") : NULL;
    buffer_append(result, start, (size_t)((close ? title : end) - start));
    start = close ? close + 8 : end;
  }
  buffer_text(result, "</svg>");
  *documents = end;
  return true;
}

PetscErrorCode page_write(Page *page, const char *path) {
  Buffer *result = buffer_create(page->arena);
  const char *complaint = NULL;
  plot(page, "unset multiplot\nset output\n");
  html(page, "</body></html>\n");
  const char *documents = page->figures ? draw(page, &complaint) : "";
  bool complete = true;
  for (const char *text = page->html->data; *text;) {
    size_t length = strcspn(text, FIGURE_MARK);
    buffer_append(result, text, length);
    text += length;
    if (!*text) break;
    text++;
    if (inline_svg(&documents, result)) continue;
    buffer_text(result, "<p class=\"aside\">This figure needs gnuplot.</p>");
    complete = false;
  }
  if (!complete) print_warning("%s lacks figures, which gnuplot draws: %s", path, complaint);
  return write_whole_file(path, result->data, result->size);
}

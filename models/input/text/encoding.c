// Decodes a file to UTF-8, and simplifies the typography of word processors.
#include "models/input/text/encoding.h"
#include "solver/base/buffer.h"

#include <iconv.h>
#include <string.h>

static bool starts_with(const File *file, const char *mark, size_t length) {
  return file->size >= length && memcmp(file->bytes, mark, length) == 0;
}

// NULL if the bytes are not valid in that encoding.
static char *convert(Arena *arena, const char *bytes, size_t size, const char *encoding,
                     size_t *length) {
  size_t room = strcmp(encoding, "UTF-8") == 0 ? size : 3 * size;
  char *text = NEW(arena, char, room + 1), *in = (char *)bytes, *out = text;
  iconv_t converter = iconv_open("UTF-8", encoding);
  if ((intptr_t)converter == -1) return NULL;
  bool valid = iconv(converter, &in, &size, &out, &room) != (size_t)-1;
  iconv_close(converter);
  *length = (size_t)(out - text);
  return valid ? text : NULL;
}

static bool is_utf8(const char *bytes, size_t size) {
  SCOPED_ARENA(scratch);
  return convert(scratch, bytes, size, "UTF-8", &size) != NULL;
}

// By byte-order mark, or for UTF-16 by the zero half of ASCII characters. NULL if unmarked.
static const char *marked_encoding(const File *file) {
  if (starts_with(file, "\xFF\xFE\0\0", 4) || starts_with(file, "\0\0\xFE\xFF", 4)) return "UTF-32";
  if (starts_with(file, "\xFF\xFE", 2) || starts_with(file, "\xFE\xFF", 2)) return "UTF-16";
  if (starts_with(file, "\xEF\xBB\xBF", 3)) return "UTF-8";
  size_t zeros[2] = {0, 0}, sample = PetscMin(file->size, 1024);
  for (size_t i = 0; i < sample; i++) zeros[i % 2] += file->bytes[i] == '\0';
  if (zeros[1] > sample / 4 && zeros[0] < zeros[1] / 4) return "UTF-16LE";
  if (zeros[0] > sample / 4 && zeros[1] < zeros[0] / 4) return "UTF-16BE";
  return NULL;
}

// Also drops byte-order marks, and the end-of-file mark of DOS programs.
static void unify_line_ends(char *text) {
  char *out = text;
  for (const char *in = text; *in; in++) {
    if (*in == '\xEF' && in[1] == '\xBB' && in[2] == '\xBF') {
      in += 2;
    } else if (*in == '\r') {
      if (in[1] == '\r' && in[2] == '\n') in++;
      if (in[1] != '\n') *out++ = '\n';
    } else if (*in != '\x1A') {
      *out++ = *in;
    }
  }
  *out = '\0';
}

static int line_at(const char *text, const char *place) {
  int line = 1;
  for (; text < place; text++) line += *text == '\n';
  return line;
}

int line_of_no_break_space(const char *text) {
  for (const char *place = text; (place = strstr(place, "\u00A0")); place++)
    if (place == text || strchr("\n :,-", place[-1])) return line_at(text, place);
  return 0;
}

// NULL for a file that starts as none of these.
static const char *binary_kind(const File *file) {
  static const char *const kinds[][2] = {{"MATLAB 5.0 MAT", "a MATLAB .mat file"},
                                         {"MATLAB 7.3 MAT", "a MATLAB .mat file"},
                                         {"\x89HDF", "an HDF5 or netCDF-4 file"},
                                         {"CDF\1", "a netCDF file"},
                                         {"CDF\2", "a netCDF file"},
                                         {"CDF\5", "a netCDF file"},
                                         {"\x93NUMPY", "a NumPy .npy file"},
                                         {"PAR1\x15", "a Parquet file"},
                                         {"SQLite format 3", "an SQLite database"},
                                         {"TDSm", "a LabVIEW .tdms file"},
                                         {"%PDF-", "a PDF document"},
                                         {"\x89PNG", "a PNG picture"}};
  for (int k = 0; k < COUNT_OF(kinds); k++)
    if (starts_with(file, kinds[k][0], strlen(kinds[k][0]))) return kinds[k][1];
  return NULL;
}

PetscErrorCode decode_text(Arena *arena, const File *file, const char *path, char **text) {
  if (starts_with(file, "PK\3\4", 4) || starts_with(file, "\xD0\xCF\x11\xE0", 4))
    return fail_input("%s is a workbook (.xlsx, .xls or .ods) or an archive, not text. Open it in "
                      "your spreadsheet program, choose File > Save As, and pick CSV",
                      path);
  if (starts_with(file, "\x1F\x8B", 2))
    return fail_input("%s is compressed; unpack it with gunzip", path);
  if (binary_kind(file))
    return fail_input("%s is %s, not text. Export the columns that you need as CSV", path,
                      binary_kind(file));
  const char *marked = marked_encoding(file);
  size_t length = 0;
  *text = convert(arena, file->bytes, file->size, marked ? marked : "UTF-8", &length);
  if (!*text && !marked) *text = convert(arena, file->bytes, file->size, "WINDOWS-1252", &length);
  if (!*text)
    return fail_input("%s is not valid %s text; save it as UTF-8", path,
                      marked ? marked : "UTF-8, UTF-16 or Windows-1252");
  while (length > 0 && (*text)[length - 1] == '\0') length--;
  if (strlen(*text) < length)
    return fail_input("%s:%d: a NUL byte; the file is damaged, or is not text", path,
                      line_at(*text, *text + strlen(*text)));
  unify_line_ends(*text);
  return 0;
}

void simplify_typography(char *text) {
  static const struct {
    const char *fancy;
    char plain;
  } forms[] = {{"\u2212", '-'}, {"\u2013", '-'}, {"\u00A0", ' '}, {"\u202F", ' '},
               {"\u2009", ' '}, {"\u200B", 0},   {"\u200E", 0},   {"\u2060", 0}};
  char *out = text;
  for (const char *in = text; *in;) {
    int k = (unsigned char)*in < 0xC2 ? COUNT_OF(forms) : 0;
    while (k < COUNT_OF(forms) && strncmp(in, forms[k].fancy, strlen(forms[k].fancy)) != 0) k++;
    if (k == COUNT_OF(forms)) {
      *out++ = *in++;
      continue;
    }
    if (forms[k].plain) *out++ = forms[k].plain;
    in += strlen(forms[k].fancy);
  }
  *out = '\0';
}

const char *plain_typography(const char *text, char room[LONGEST_PLAIN]) {
  size_t length = strlen(text);
  if (length >= LONGEST_PLAIN) return text;
  simplify_typography(memcpy(room, text, length + 1));
  return room;
}

const char *valid_utf8(Arena *arena, const char *text) {
  char *copy = arena_format(arena, "%s", text);
  if (is_utf8(copy, strlen(copy))) return copy;
  for (char *c = copy; *c;) {
    size_t length = (unsigned char)*c < 0x80   ? 1
                    : (unsigned char)*c < 0xE0 ? 2
                    : (unsigned char)*c < 0xF0 ? 3
                                               : 4;
    if (length == 1 || is_utf8(c, strnlen(c, length)))
      c += length;
    else
      *c++ = '?';
  }
  return copy;
}

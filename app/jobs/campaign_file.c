// Reads a campaign file, and expands its cases and grid into runs.
#include "app/jobs/campaign_file.h"

#include "app/system/disk.h"
#include "models/input/yaml/reader.h"
#include "models/input/yaml/writer.h"
#include "solver/base/index.h"

#include <ctype.h>

enum { MOST_KEYS = 200 };

typedef struct {
  Arena *arena;
  CampaignFile *campaign;
  const Node *grid;
  Index *folders;
} Expander;

static int key_place(const Words *keys, const char *key) {
  int place = 0;
  while (place < keys->count && strcmp(keys->items[place], key) != 0) place++;
  return place;
}

static PetscErrorCode collect_keys(Arena *arena, const Node *map, const Node *grid, Words *keys) {
  for (int k = 0; map && k < map->count; k++) {
    const Node *key = map->keys[k];
    if (!*key->text || strchr(key->text, '='))
      return fail_at(key, "'%s' is not a dotted key of the problem", key->text);
    if (map != grid && node_get(grid, key->text))
      return fail_at(key, "'%s' is set both by this case and by the grid", key->text);
    if (key_place(keys, key->text) == keys->count) words_add(arena, keys, key->text);
    if (keys->count > MOST_KEYS)
      return fail_at(key, "more varied keys than the limit of %d", MOST_KEYS);
  }
  return 0;
}

static PetscErrorCode add_setting(const Expander *expander, const char *key, const Node *value,
                                  CampaignRun *run) {
  const char *text = NULL;
  PetscCall(yaml_write(expander->arena, value, true, &text));
  words_add(expander->arena, &run->settings, arena_format(expander->arena, "%s=%s", key, text));
  run->values[key_place(&expander->campaign->keys, key)] =
      value->kind == NODE_SCALAR ? value->text : text;
  return 0;
}

// Unique even on a file system that ignores case.
static const char *folder_name(const Expander *expander, const char *wanted) {
  const char *stem = safe_file_name(expander->arena, wanted);
  char *folded = arena_format(expander->arena, "%s", stem);
  for (char *c = folded; *c; c++) *c = (char)tolower((unsigned char)*c);
  const char *name = stem, *key = folded;
  for (int copy = expander->campaign->count + 1; index_find(expander->folders, key); copy++) {
    name = arena_format(expander->arena, "%s-%d", stem, copy);
    key = arena_format(expander->arena, "%s-%d", folded, copy);
  }
  index_put(expander->folders, key, expander->campaign);
  return name;
}

// `point` counts through the grid, with its last key fastest.
static PetscErrorCode add_run(const Expander *expander, const Node *key, const Node *settings,
                              int point, int points) {
  Arena *arena = expander->arena;
  CampaignFile *campaign = expander->campaign;
  const Node *grid = expander->grid;
  CampaignRun run = {.case_name = key ? key->text : "",
                     .place = key ? key : grid,
                     .values = NEW(arena, const char *, campaign->keys.count)};
  const char *name = run.case_name;
  for (int k = 0; k < campaign->keys.count; k++) run.values[k] = "";
  for (int k = 0; settings && k < settings->count; k++)
    PetscCall(add_setting(expander, settings->keys[k]->text, settings->items[k], &run));
  for (int k = 0; grid && k < grid->count; k++) {
    const char *dotted = grid->keys[k]->text, *last = strrchr(dotted, '.');
    points /= grid->items[k]->count;
    PetscCall(add_setting(expander, dotted,
                          grid->items[k]->items[point / points % grid->items[k]->count], &run));
    name = arena_format(arena, "%.80s%s%s-%s", name, *name ? "_" : "", last ? last + 1 : dotted,
                        run.values[key_place(&campaign->keys, dotted)]);
  }
  run.name = folder_name(expander, name);
  APPEND(arena, campaign->runs, campaign->count, run);
  return 0;
}

static PetscErrorCode count_points(const Node *root, const Node *grid, int cases, int *points) {
  double count = 1;
  PetscCall(node_expect_map(grid, "grid", NULL));
  for (int k = 0; grid && k < grid->count; k++) {
    if (grid->items[k]->kind != NODE_LIST || grid->items[k]->count == 0)
      return fail_at(grid->keys[k], "'%s' needs a list of values, such as [1, 2]",
                     grid->keys[k]->text);
    count *= grid->items[k]->count;
  }
  if (count * cases > MOST_CAMPAIGN_RUNS)
    return fail_at(grid ? grid : root, "the campaign has %.3g runs, more than the limit of %d",
                   count * cases, MOST_CAMPAIGN_RUNS);
  *points = (int)count;
  return 0;
}

static PetscErrorCode expand(Expander *expander, const Node *root) {
  const Node *cases = node_get(root, "cases");
  CampaignFile *campaign = expander->campaign;
  int points = 0;
  PetscCall(node_expect_map(cases, "cases", NULL));
  if (cases && cases->count == 0) cases = NULL;
  campaign->has_cases = cases;
  int case_count = cases ? cases->count : 1;
  PetscCall(count_points(root, expander->grid, case_count, &points));
  if (!campaign->has_cases && !(expander->grid && expander->grid->count))
    return fail_at(root, "a campaign needs `cases`, a `grid`, or both");
  for (int c = 0; cases && c < case_count; c++) {
    if (cases->items[c]->kind != NODE_NULL)
      PetscCall(node_expect_map(cases->items[c], "a case", NULL));
    PetscCall(collect_keys(expander->arena, cases->items[c], expander->grid, &campaign->keys));
  }
  PetscCall(collect_keys(expander->arena, expander->grid, expander->grid, &campaign->keys));
  for (int n = 0; n < case_count * points; n++)
    PetscCall(add_run(expander, cases ? cases->keys[n / points] : NULL,
                      cases ? cases->items[n / points] : NULL, n % points, points));
  return 0;
}

PetscErrorCode campaign_read(Arena *arena, const char *path, CampaignFile *campaign) {
  const Node *root = NULL, *problem = NULL;
  const char *problem_name = NULL;
  *campaign = (CampaignFile){0};
  Files *files = files_beside(arena, path, &campaign->name);
  PetscCall(yaml_read_file(arena, files, campaign->name, &root));
  PetscCall(node_expect_sections(root, "a campaign file", "problem, cases, grid"));
  PetscCall(node_require(root, "problem", "a campaign file", &problem));
  PetscCall(node_text(problem, "problem", &problem_name));
  campaign->problem_path = files_path(files, problem_name);
  Expander expander = {arena, campaign, node_get(root, "grid"), index_create(arena)};
  index_put(expander.folders, "campaign.csv", campaign);
  index_put(expander.folders, "report.html", campaign);
  return expand(&expander, root);
}

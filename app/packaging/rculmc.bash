# shellcheck shell=bash
# Commands and options are read from the program's own help, so they cannot fall out of step.
_rculmc() {
  local current=${COMP_WORDS[COMP_CWORD]} words=
  if ((COMP_CWORD == 1)); then
    words="--help --version $("$1" --help | awk '/^  [a-z]/ {print $1}')"
  elif [[ ${COMP_WORDS[COMP_CWORD - 1]} == --format ]]; then
    words="csv stan-csv netcdf"
  elif [[ $current == -* ]]; then
    words="--help $("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | awk '/^  -/ {print $1}')"
  elif [[ ${COMP_WORDS[1]} == init ]] && ((COMP_CWORD == 2)); then
    words=$("$1" init | awk '{print $1}')
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _rculmc rculmc

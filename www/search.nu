# Search over the manual. The server does it, so it works without JavaScript.

use http-nu/html *

const MAX_WORDS = 8
const MAX_WORD_LENGTH = 50
const MAX_RESULTS = 20

# Gives a row for each section of the manual.
export def index [pages: table]: any -> table {
  $pages | each {|page|
    $page.sections | each {|section|
      let is_top = $section.level == 1
      {
        href: (if $is_top { $page.path } else { $"($page.path)#($section.id)" })
        page: (if not $is_top { $page.title })
        title: $section.title
        text: $section.text
        haystack: ($"($page.title) ($section.title) ($section.text)" | str lowercase)
      }
    }
  } | flatten
}

# Lists the sections that have every word of the query, the best first.
export def results [index: table, query: string]: any -> record {
  let words = $query | str lowercase | parse --regex $"\(?<word>\\S{1,($MAX_WORD_LENGTH)})" | get word | uniq | first $MAX_WORDS
  if $words == [] { return (P {role: status} "Type a word, a command or a flag.") }

  mut found = []
  for section in $index {
    let score = score $section $words
    if $score > 0 { $found ++= [{score: $score, section: $section}] }
  }
  if $found == [] { return (P {role: status} $"Nothing in the manual matches “($query)”.") }

  let pattern = $words | sort-by { str length } --reverse | str escape-regex | str join "|"
  let best = $found | sort-by { 0 - $in.score } | first $MAX_RESULTS | get section
  (DIV
    (P {role: status, class: faint} (count ($best | length) ($found | length)))
    (OL {class: results} ($best | each {|section|
      LI (A {href: $section.href}
        (B (marked $section.title $pattern)) " " (SMALL $section.page)
        (P (marked (excerpt $section.text $pattern) $pattern)))
    })))
}

def count [shown: int, total: int]: any -> string {
  if $total == 1 { "1 result" } else if $shown == $total { $"($total) results" } else { $"The best ($shown) of ($total) results" }
}

# A word counts most as a whole title, then in a title, and then by how often the text has it.
def score [section: record, words: list<string>]: any -> int {
  mut score = 0
  for word in $words {
    if $word not-in $section.haystack { return 0 }
    let title = $section.title | str lowercase
    $score += [10 ($section.haystack | split row $word | length)] | math min
    if $word in $title { $score += 10 }
    if $word == $title { $score += 10 }
  }
  $score
}

# Whole words around the first match, or the start of a text that has none.
def excerpt [text: string, pattern: string]: any -> string {
  let first = $text | parse --regex $"\(?i)^\(?<before>.*?)\(?<after>\(?:($pattern)).*)" | get 0? | default {before: "", after: $text}
  let before = $first.before | str replace --regex '^.* (.{40,})$' "… $1"
  $before + ($first.after | str replace --regex '^(.{110}\S*) .*$' "$1\u{a0}…")
}

def marked [text: string, pattern: string]: any -> list {
  let plain = $text | split row --regex $"\(?i)($pattern)"
  let matches = $text | parse --regex $"\(?i)\(?<text>($pattern))" | get text
  mut parts = [$plain.0]
  for pair in ($matches | zip ($plain | skip 1)) { $parts ++= [(MARK $pair.0) $pair.1] }
  $parts
}

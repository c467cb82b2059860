# Reads the manual: the pages from docs/, and their order from the README.

# Gives a row for each page. Paths end in .md, so the links between pages work as they are.
export def pages [root: path]: any -> table {
  let files = ls --short-names ($root | path join docs) | get name | where $it ends-with .md
  listed-pages (open --raw ($root | path join README.md) | decode)
  | where file in $files
  | append ($files | each {|file| {group: More, file: $file} })
  | uniq-by file
  | each {|page|
    let sections = sections-of (open --raw ($root | path join docs $page.file) | decode)
    {group: $page.group, path: $"/docs/($page.file)", title: $sections.0.title, sections: $sections}
  }
}

# Below the README's "The manual", each subheading starts a group of the pages that it links to.
def listed-pages [readme: string]: any -> table {
  $readme
  | str replace --regex '(?s).*?\n## The manual\n(.*?)(?:\n## .*|$)' "Manual\n$1"
  | split row "\n### "
  | each {|part|
    $part | parse --regex '\]\(docs/(?<file>[\w-]+\.md)' | insert group ($part | lines | first)
  }
  | flatten
}

# Renders a page, and cuts it before each heading.
def sections-of [markdown: string]: any -> table {
  ({__html: $markdown} | .md).__html
  | parse --regex '(?s)<h(?<level>\d)>(?<heading>.*?)</h\d>(?<body>[^<]*(?:<(?!h\d>)[^<]*)*)'
  | reduce --fold [] {|found, sections|
    let title = $found.heading | text-of
    $sections | append {
      level: ($found.level | into int)
      id: (unused-id $title $sections.id)
      title: $title
      text: ($found.body | text-of)
      heading: {__html: $found.heading}
      body: {__html: ($found.body | mark-flags)}
    }
  }
}

# The id that a code host would give, so that a link to a heading works in both places.
def unused-id [title: string, taken: list<string>]: any -> string {
  let slug = $title | str lowercase | str replace --all --regex '[^\w -]' "" | str replace --all " " "-"
  0.. | each {|n| if $n == 0 { $slug } else { $"($slug)-($n)" } } | where $it not-in $taken | first
}

# A browser would break a line between a flag's dashes and its name.
def mark-flags []: string -> string {
  str replace --all --regex '<code>(-[^<\n]{1,26})</code>' '<code class="flag">$1</code>'
}

def text-of []: string -> string {
  str replace --all --regex '<[^>]*>' ""
  | str replace --all --regex '\s+' " "
  | str replace --all "&lt;" "<"
  | str replace --all "&gt;" ">"
  | str replace --all "&quot;" '"'
  | str replace --all --regex '&#(39|x27);' "'"
  | str replace --all "&amp;" "&"
  | str trim
}

use http-nu/html *
use layout.nu

const SECTIONS = {
  Serving: [handlers bodies cli commands realtime edge limits]
  Modules: [router middleware html datastar http auth templates]
  Data: [store processors]
  Running: [testing editors deployment migrating performance architecture]
}

# Each page of the manual by its path. Those end in .md, so the links between pages work as they are.
export def pages [folder: path]: any -> record {
  let sources = $SECTIONS | values | flatten | each {|name|
    let text = open --raw ($folder | path join $"($name).md") | decode
    {name: $name, path: $"/docs/($name).md", title: ($text | lines | first | str replace "# " ""), text: $text}
  }
  $sources | each {|page|
    let article = ARTICLE ({__html: (with-anchors $page.text)} | .md)
    [$page.path (layout $"($page.title) · http-nu" (DIV {class: manual} (MAIN $article) (contents $sources $page.name)))]
  } | into record
}

def contents [sources: table, current: string]: any -> record {
  NAV {aria-label: Manual} ($SECTIONS | items {|section, names|
    DIV (SMALL $section) ($sources | where name in $names | each {|page|
      A {href: $page.path, aria-current: (if $page.name == $current { "page" })} $page.title
    })
  })
}

# Gives headings the ids that a code host would.
def with-anchors [text: string]: nothing -> string {
  $text | str replace --all --regex --multiline '^(#{2,3} )(.+)$' {|marks, title|
    $"($marks)($title) {#($title | str lowercase | str replace --all --regex '[^\w -]' '' | str replace --all ' ' '-')}"
  }
}

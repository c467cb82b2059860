# A page of the manual, with its contents and the way to its neighbours.

use http-nu/html *

export def main [pages: table, index: int]: any -> record {
  let page = $pages | get $index
  let sections = $page.sections | each {|section|
    let link = A {href: $"#($section.id)"} $section.heading
    [(render-tag $"h($section.level)" {id: $section.id} $link) $section.body]
  }
  (MAIN {id: content, class: article}
    (ARTICLE $sections.0.0 (contents $page) $sections.0.1 ($sections | skip 1))
    (NAV {class: neighbours, aria-label: "Previous and next"}
      (if $index > 0 { neighbour ($pages | get ($index - 1)) prev Previous })
      (if $index + 1 < ($pages | length) { neighbour ($pages | get ($index + 1)) next Next })))
}

def contents [page: record]: any -> any {
  let sections = $page.sections | where level == 2
  if ($sections | length) < 3 { return null }
  (DETAILS {class: contents}
    (SUMMARY "On this page")
    (UL ($sections | each {|section| LI (A {href: $"#($section.id)"} $section.heading) })))
}

def neighbour [page: record, rel: string, label: string]: any -> record {
  A {href: $page.path, rel: $rel} (SMALL $label) $page.title
}

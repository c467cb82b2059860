# The frame of every page: a header that stays in view, and the manual's menu.

use http-nu/html *

export def main [
  pages: table # The manual.
  title: string
  content: record # A MAIN with the id `content`.
  --path: string # Marks this page in the menu.
  --query: string # Fills the search field.
]: any -> record {
  (HTML {lang: en}
    (HEAD
      (META {charset: utf-8})
      (META {name: viewport, content: "width=device-width, initial-scale=1"})
      (TITLE $title)
      (LINK {rel: icon, href: "data:,"})
      ([/style.css /public/site.css /theme.css] | each {|href| LINK {rel: stylesheet, href: $href} })
      ([/public/copy.js /public/menu.js /public/search.js] | each {|src| SCRIPT {type: module, src: $src} }))
    (BODY
      (A {class: skip, href: "#content"} "Skip to the content")
      (HEADER
        (A {class: brand, href: "/"} "http-nu")
        (search-form $query)
        (A {class: to-manual, href: $pages.0.path} Manual)
        (BUTTON {class: quiet, popovertarget: menu} Menu))
      (DIV {class: columns} (menu $pages $path) $content)
      (FOOTER {class: faint} "This site is served by http-nu. MIT licence.")))
}

def search-form [query: any]: any -> record {
  (FORM {role: search, action: /search}
    (INPUT {type: search, name: q, value: $query, placeholder: Search, aria-label: "Search the manual", autocomplete: off})
    (DIV {id: suggestions, hidden: true}))
}

# A popover opens and closes without JavaScript. On a wide screen the style sheet makes it a column.
def menu [pages: table, current: any]: any -> record {
  NAV {id: menu, popover: true, aria-label: Manual} ($pages | group-by group | items {|group, pages|
    SECTION (H2 $group) (UL ($pages | each {|page|
      LI (A {href: $page.path, aria-current: (if $page.path == $current { "page" })} $page.title)
    }))
  })
}

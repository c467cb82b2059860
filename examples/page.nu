# The frame that the examples' pages share.

use http-nu/html *

const STYLE_SHEET = path self site/style.css

export def main [req: record, title: string, ...content: any, --head: any]: any -> record {
  (HTML {lang: en}
    (HEAD
      (META {charset: utf-8})
      (META {name: viewport, content: "width=device-width, initial-scale=1"})
      (TITLE $title)
      (LINK {rel: icon, href: "data:,"})
      (STYLE {__html: (open --raw $STYLE_SHEET | decode)})
      $head)
    (BODY (MAIN (links $req) (H1 $title) $content)))
}

# The index sets `links`. An example that is served by itself has none.
def links [req: record]: any -> any {
  if $req.links? == null { return null }
  NAV {class: row} ($req.links | items {|text, href| A {href: $href} $text })
}

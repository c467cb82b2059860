use http-nu/html *

export def main [title: string, ...content: any]: any -> record {
  (HTML {lang: en}
    (HEAD
      (META {charset: utf-8})
      (META {name: viewport, content: "width=device-width, initial-scale=1"})
      (TITLE $title)
      (LINK {rel: icon, href: "data:,"})
      ([/style.css /public/site.css /theme.css] | each {|href| LINK {rel: stylesheet, href: $href} }))
    (BODY
      (HEADER {class: row} (A {class: brand, href: "/"} "http-nu") (A {href: "/docs/handlers.md"} Manual))
      $content
      (FOOTER {class: faint} "This site is one http-nu script. MIT licence.")))
}

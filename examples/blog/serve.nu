# A blog from a folder of Markdown, rendered once at each load.
#
#   http-nu :3001 examples/blog/serve.nu --watch

use http-nu/html *
use http-nu/router *
use ../page.nu

const POSTS = path self posts

let theme = STYLE {__html: (.highlight theme Dracula)}
let posts = ls $POSTS | sort-by name --reverse | each {|file|
  let text = open --raw $file.name | lines
  $file.name | path basename | parse --regex '(?<date>\d{4}-\d\d-\d\d)-(?<slug>.+)\.md' | first | merge {
    title: ($text.0 | str replace "# " "")
    body: ($text | skip 1 | str join "\n" | .md)
  }
}

{|req|
  match ($posts | where $"/($it.slug)" == $req.path) {
    [$post] => { page $post.title --head $theme (TIME $post.date) $post.body (A {href: "."} "All posts") }
    _ if $req.path == "/" => {
      page "A blog" (UL {class: cards} ($posts | each {|post|
        LI {class: row} (A {href: $post.slug} $post.title) (TIME $post.date)
      }))
    }
    _ => { .response {status: 404}; page "No such post" (A {href: ($req | href "/")} "All posts") }
  }
}

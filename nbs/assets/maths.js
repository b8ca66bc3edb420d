// MathJax's settings. An unknown command is an error, which the browser test then finds.
window.MathJax = {
  tex: { packages: { "[-]": ["noundefined", "noerrors"] } },
  svg: { fontCache: "global" },
  options: { enableMenu: false },
};

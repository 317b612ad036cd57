SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  showExtensions: true,
  defaultModelsExpandDepth: 0,
  // By default the document's address is sent to a public validator.
  validatorUrl: null,
});

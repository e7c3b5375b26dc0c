import { deepStrictEqual, match } from "node:assert";
import type { Check } from "../checks.js";
import { BOB, LISTED } from "./expected.js";
import { lazyProject, type Project, type Site, until } from "./project.js";
import { JEST } from "./quick.js";
import { recipeOf } from "./recipe.js";

// What each generator lists, pinned, less the linters and the tools of scripts that are not run.
const NEST = {
  "@nestjs/cli": "11.0.24",
  "@nestjs/common": "11.2.14",
  "@nestjs/core": "11.2.14",
  "@nestjs/platform-express": "11.2.14",
  "@nestjs/schematics": "11.1.0",
  "@nestjs/testing": "11.2.14",
  "@swc/cli": "0.8.2",
  "@swc/core": "1.16.31",
  "@types/express": "5.0.6",
  "@types/jest": "30.0.0",
  "@types/node": "24.19.5",
  jest: JEST,
  "reflect-metadata": "0.2.2",
  rxjs: "7.8.2",
  "ts-jest": "29.4.15",
  typescript: "5.9.3",
};
const CREATE_NEXT_APP = "16.4.3";
const NEXT = {
  "@tailwindcss/turbopack": "4.3.5",
  "@types/node": "20.19.43",
  "@types/react": "19.3.4",
  "@types/react-dom": "19.3.0",
  next: "16.5.2",
  react: "19.3.0",
  "react-dom": "19.3.0",
  tailwindcss: "4.3.5",
  typescript: "5.9.3",
};

const textAt = async (url: string): Promise<string> => (await fetch(url)).text();

function* nestChecks(site: Site): Generator<Check> {
  const inNest = lazyProject(site, "nest", async (project) => {
    await project.run(
      `cd .. && npx --yes @nestjs/cli@${NEST["@nestjs/cli"]} new nest --skip-install --skip-git -p npm`,
    );
    await project.install(NEST);
    await project.follow("Recipes", "NestJS");
  });
  for (const command of recipeOf("NestJS").commands) {
    yield [
      `NestJS ${NEST["@nestjs/core"]}: ${command}`,
      inNest(async (project) => {
        await project.run(command);
        if (!command.includes("build")) return;
        await project.serve("npm run start:prod", async (origin) =>
          deepStrictEqual(JSON.parse(await textAt(`${origin}/users`)), LISTED),
        );
      }),
    ];
  }
}

/** The page goes first, so the pool is of its copy of the package, and the route handler's classes are of another. */
async function visitNext(origin: string): Promise<void> {
  match(await textAt(origin), /<p>ann in staff<\/p>.*<p>bob in no group<\/p>/s);
  deepStrictEqual(JSON.parse(await textAt(`${origin}/users?name=bob`)), [BOB]);
  const again = await fetch(`${origin}/users`, { method: "POST", body: JSON.stringify({ id: 1, name: "ann" }) });
  deepStrictEqual([again.status, await again.text()], [409, '{"broken":"users_pkey"}']);
}

function* nextChecks(site: Site): Generator<Check> {
  const name = `Next.js ${NEXT.next}`;
  const dev = "npx next dev --hostname 127.0.0.1";
  let generatedConfig: string;
  const prepared = lazyProject(site, "next", async (project) => {
    await project.run(`npx --yes create-next-app@${CREATE_NEXT_APP} . --yes --empty --skip-install --disable-git`);
    await project.install(NEXT);
    generatedConfig = await project.read("tsconfig.json");
  });
  const inNext = (check: (project: Project) => Promise<void>) =>
    prepared(async (project) => {
      await project.run("rm -rf .next");
      await project.follow("Recipes", "Next.js");
      await check(project);
    });

  yield [
    `${name}: the error names experimentalDecorators`,
    inNext(async (project) => {
      await project.write("tsconfig.json", generatedConfig);
      await project.serve(dev, async (origin) => match(await textAt(origin), /Set \W+experimentalDecorators/));
    }),
  ];
  yield [
    `${name}: dev, with a reload`,
    inNext((project) =>
      project.serve(dev, async (origin) => {
        await visitNext(origin);
        // The classes are declared anew, while the pool stays.
        const models = await project.read("src/models.ts");
        await project.write("src/models.ts", models.replace("order by u.id", "order by u.id desc"));
        await until("the page is reloaded", async () => /<p>bob in.*<p>ann in/s.test(await textAt(origin)));
        await project.write("src/models.ts", models);
        await until("it is reloaded again", async () => /<p>ann in.*<p>bob in/s.test(await textAt(origin)));
        await visitNext(origin);
      }),
    ),
  ];
  yield [
    `${name}: a production build`,
    inNext(async (project) => {
      for (const command of recipeOf("Next.js").commands) await project.run(command);
      await project.serve("npx next start --hostname 127.0.0.1", visitNext);
    }),
  ];
}

/** The stacks that take minutes, each in the project that its own generator writes. */
export function frameworkChecks(site: Site): Check[] {
  return [...nestChecks(site), ...nextChecks(site)];
}

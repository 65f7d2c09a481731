import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Problem } from '../api/answers.ts';
import { problemOf, send } from '../api/client.ts';
import { setToken } from '../api/token.ts';
import { ProblemNote, useTitle } from '../components/notes.tsx';
import { useForm } from '../components/use-form.ts';

export function SignIn(): JSX.Element {
  useTitle('Sign in');
  const [problem, setProblem] = useState<Problem>();
  async function signIn(form: FormData): Promise<void> {
    const token = (form.get('token') as string).trim();
    try {
      await send({ path: '/access' }, undefined, token);
      setToken(token, form.has('remember'));
    } catch (error) {
      setProblem(problemOf(error));
    }
  }
  return (
    <form class="card sign-in" {...useForm((form) => void signIn(form))}>
      <h1>Sign in</h1>
      <p class="muted">This service needs a token. Whoever runs it can give you one.</p>
      <label class="field">
        Token
        <input name="token" type="password" required pattern="\s*[!-~]+\s*" ref={(input) => input?.focus()} />
      </label>
      <label class="check">
        <input name="remember" type="checkbox" /> Remember it in this browser
      </label>
      <ProblemNote problem={problem} />
      <button class="primary">Sign in</button>
    </form>
  );
}
